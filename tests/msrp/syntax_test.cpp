#include "control/msrp/syntax.hpp"

#include <gtest/gtest.h>

#include "control/msrp/cpim.hpp"

namespace burst::msrp {
namespace {

TEST(MsrpSyntax, OfUris) {
  const Uri uri = parse_uri("MSRPS://[2001:db8::1]:2855/a/b=;tcp;x=y").value();
  EXPECT_TRUE(uri.is_secure);
  EXPECT_EQ(uri.authority, "[2001:db8::1]:2855");
  EXPECT_EQ(uri.session, "a/b=");
  EXPECT_EQ(uri.transport, "tcp");
  EXPECT_EQ(parse_uri("msrp://relay;tcp").value().session, "");
  for (const char* bad : {"", "msrp://", "sip://h/s;tcp", "msrp:///s;tcp", "msrp://h/s",
                          "msrp://h/s;", "msrp://h/s s;tcp", "msrp://h/\xff;tcp"}) {
    EXPECT_FALSE(parse_uri(bad)) << bad;
  }
}

TEST(MsrpSyntax, OfPaths) {
  EXPECT_EQ(last_uri_of("msrp://a/1;tcp  msrp://b/2;tcp ").value().session, "2");
  for (const char* bad : {"", " ", "x msrp://b/2;tcp", "msrp://a/1;tcp x"}) {
    EXPECT_FALSE(last_uri_of(bad)) << bad;
  }
}

TEST(MsrpSyntax, OfByteRanges) {
  EXPECT_TRUE((parse_byte_range("1-0/0") == ByteRange{1, 0}));
  EXPECT_TRUE((parse_byte_range("5-*/*") == ByteRange{5, {}}));
  EXPECT_TRUE((parse_byte_range("5-9/5000000000") == ByteRange{5, 5'000'000'000}));
  for (const char* bad : {"", "1", "1-2", "1/2-3", "0-1/1", "*-1/1", "5-3/9", "1-5/4", "9-*/4",
                          "1-x/9", "1-2/", "-1-2/3", "18446744073709551615-*/*"}) {
    EXPECT_FALSE(parse_byte_range(bad)) << bad;
  }
}

TEST(MsrpSyntax, OfAcceptTypes) {
  EXPECT_TRUE(accepts({}, "image/png"));
  EXPECT_TRUE(accepts({"*"}, "image/png"));
  EXPECT_TRUE(accepts({"text/plain", "image/*"}, "IMAGE/png"));
  EXPECT_TRUE(accepts({"text/plain"}, "Text/Plain ; charset=utf-8"));
  EXPECT_TRUE(accepts({"text/plain;charset=utf-8"}, "text/plain"));
  EXPECT_FALSE(accepts({"text/plain"}, "text/plainer"));
  EXPECT_FALSE(accepts({"text/*"}, "textual/plain"));
}

TEST(MsrpSyntax, OfACpimSender) {
  EXPECT_EQ(with_cpim_sender("from : Al <sip:al>\r\nTo: <sip:b>\r\n\r\nFrom: me", "sip:x").value(),
            "From: <sip:x>\r\nTo: <sip:b>\r\n\r\nFrom: me");
  EXPECT_FALSE(with_cpim_sender("From: <sip:al>\r\nTo: <si", "sip:x"));
}

}  // namespace
}  // namespace burst::msrp
