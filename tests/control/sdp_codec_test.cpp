// Whoever is accepted can hear everybody.
#include "tests/control/sdp_rig.hpp"

namespace burst::test {
namespace {

struct CodecOffers : SdpTest {
  // Members 1 to 9 have the hosts 10.0.1.1 to 10.0.1.9.
  Answer join(unsigned number, const std::string& media, const std::string& query = "") {
    return offer(std::to_string(number), sdp(media, fmt::format("10.0.1.{}", number)), query);
  }
  static std::string formats(const Answer& answer, const std::string& media = "audio") {
    const std::string line = after(answer, "m=" + media + ' ');
    return answer.status() >= 300 ? std::to_string(answer.status())
                                  : line.substr(line.find("AVP ") + 4);
  }
  static std::string audio(std::string_view types) {
    return fmt::format("m=audio 4000 RTP/AVP {}\n", types);
  }
  static std::string dynamic(std::string_view encoding, std::string_view fmtp) {
    return fmt::format("m={} 4000 RTP/AVP 96\na=rtpmap:96 {}\n{}{}\n",
                       encoding.ends_with("90000") ? "video" : "audio", encoding,
                       fmtp.empty() ? "" : "a=fmtp:96 ", fmtp);
  }

  // Member 1 sends a packet of this type. Says what the others get, such as "2:8".
  std::string heard_of(std::uint8_t type) {
    rig.call("POST", group.path + "/floors/main/grant", R"({"member": "1"})");
    Octets packet = rtp_packet(7, 1);
    packet[1] = type;
    const Endpoint relay =
        control::parse_endpoint(member("1")["/relay/streams/audio/address"]).value();
    rig.inject(frame_of(Datagram{{ip("10.0.1.1"), 4000}, relay, packet}));
    rig.settle();
    std::string heard;
    for (const SentFrame& frame : rig.take_sent()) {
      if (frame.kind != SentFrame::Kind::media) continue;
      heard += fmt::format("{}{}:{}", heard.empty() ? "" : " ", frame.to.address.octets[15],
                           frame.payload[1]);
    }
    return heard;
  }

  const std::string keys = "a=rtpmap:101 telephone-event/8000\n";
};

TEST_F(CodecOffers, ASessionSettlesOnOneByPreferenceAndThenByTheCallersOrder) {
  define();
  const std::string wideband = "a=rtpmap:96 AMR-WB/16000\na=rtpmap:102 telephone-event/16000\n";
  const std::pair<std::string, const char*> cases[] = {
      {audio("9 0 8"), "8"},
      {audio("18 9 13 101") + keys, "18 101 13"},
      {audio("101 0 96 102") + keys + wideband, "96 102"},
      {audio("96 101") + keys + wideband, "96 101"},
      {audio("101 13") + keys, "409"},
  };
  for (const auto& [media, answered] : cases) {
    EXPECT_EQ(formats(join(1, media)), answered);
    call("DELETE", "1");
  }
}

TEST_F(CodecOffers, TheSettledOneHoldsWhileAnybodyElseUsesIt) {
  define();
  join(1, audio("9 0 8"));
  EXPECT_EQ(formats(join(2, audio("8"))), "8");
  EXPECT_EQ(heard_of(8), "2:8");
  EXPECT_EQ(heard_of(9), "");
  EXPECT_EQ(rig.take_drops(), "unknown_payload_type=1");
  EXPECT_EQ(formats(join(1, audio("0"))), "409");

  call("DELETE", "2");
  rig.call("PATCH", group.path, R"({"scheme": "serial"})");
  rig.call("PUT", group.path, "{}");
  EXPECT_EQ(formats(join(1, audio("96 8") + "a=rtpmap:96 AMR/8000")), "8");
  EXPECT_EQ(formats(join(1, audio("0"))), "0");
}

TEST_F(CodecOffers, OfSeveralThatAreDefinedAllUseOneThatAllHave) {
  define(R"({"streams": {"audio": {"codecs": [{"payload_type": 9, "encoding": "G722/8000"},
      {"payload_type": 0, "encoding": "PCMU/8000"},
      {"payload_type": 8, "encoding": "PCMA/8000"}]}}})");
  call("PUT", "3", R"({"uri": "sip:3@x", "streams": {"audio": {"address": "10.0.1.3:4000",
                                                     "payload_types": {"0": 0, "8": 8}}}})");
  EXPECT_EQ(formats(call("POST", "4/invite?uri=sip:4@x")), "0 8");
  EXPECT_EQ(formats(join(1, audio("8 9"))), "8");
  EXPECT_EQ(formats(join(2, audio("0 8 9"))), "8");
  EXPECT_EQ(formats(call("POST", "5/invite?uri=sip:5@x")), "8");
  EXPECT_TRUE(join(6, audio("0"))["/detail"].ends_with("has PCMA/8000"));
  EXPECT_EQ(
      call("POST", "4/answer", sdp(audio("0") + "m=application 0 udp TBCP", "10.0.1.4")).status(),
      409);
  EXPECT_EQ(heard_of(8), "3:8 2:8");
}

TEST_F(CodecOffers, NobodyIsSentATypeThatItDidNotAgreeTo) {
  define();
  join(1, audio("8 13 101") + keys);
  join(2, audio("8"));
  join(3, audio("8 110") + "a=rtpmap:110 telephone-event/8000");
  EXPECT_EQ(heard_of(8), "2:8 3:8");
  EXPECT_EQ(heard_of(101), "3:110");
  EXPECT_EQ(heard_of(13), "");
  EXPECT_EQ(rig.take_drops(), "lacks_codec=3");
}

TEST_F(CodecOffers, EachAnswerKeepsToWhatAllCanDecode) {
  const struct {
    const char *encoding, *first, *second, *answered;
  } cases[] = {
      {"AMR-WB/16000", "mode-set=0,1,2", "mode-set=2,8", "mode-set=2"},
      {"AMR-WB/16000", "mode-set=0,1,2", "", "mode-set=0,1,2"},
      {"AMR-WB/16000", "mode-set=0,1", "mode-set=8", "cannot keep to the mode-set"},
      {"AMR-WB/16000", "", "mode-set=0,1,2",
       "with mode-set=0,1,2,3,4,5,6,7,8, which this SDP does not take"},
      {"AMR/8000", "mode-change-period=2", "mode-change-capability=2",
       "mode-change-capability=2;mode-change-period=2"},
      {"AMR/8000", "mode-change-period=2", "", "cannot keep to the mode-change-period"},
      {"AMR/8000", "interleaving=4", "interleaving=8", "no codec in common"},
      {"EVS/16000", "br=9.6-24.4;bw=nb-swb", "BR=13.2-64", "br=13.2-24.4;bw=nb-swb"},
      {"EVS/16000", "br=9.6-24.4", "br=5.9-13.2", "with br=9.6-24.4, which this SDP does not take"},
      {"G729/8000", "annexb=no", "annexb=yes", "annexb=no"},
      {"G729/8000", "", "annexb=no", "with annexb=yes, which this SDP does not take"},
      {"H264/90000", "profile-level-id=42e00d", "profile-level-id=42801F;max-fs=3600",
       "profile-level-id=42c00d"},
      {"H264/90000", "profile-level-id=42f00b", "profile-level-id=42e00b",
       "profile-level-id=42f00b"},
      {"H263-1998/90000", "QCIF=2", "CIF=1;QCIF=1;F=1", "qcif=2"},
      {"H263-1998/90000", "CIF=4;QCIF=1", "CIF=1;QCIF=1", "CIF=4;QCIF=1"},
      {"MP4V-ES/90000", "profile-level-id=1", "profile-level-id=8", "no codec in common"},
      {"EVS/16000", "br=9.6-13.2;dtx-recv=0", "br-send=9.6-24.4",
       "br-send=9.6-13.2;br=9.6-13.2;br-recv=9.6-13.2;dtx-recv=0"},
      {"EVS/16000", "br=9.6", "br-send=24.4;br-recv=9.6", "cannot keep to the br"},
      {"opus/48000/2", "maxaveragebitrate=16000", "maxaveragebitrate=128000",
       "maxaveragebitrate=16000"},
      {"opus/48000/2", "", "maxaveragebitrate=16000", "maxaveragebitrate=16000"},
      {"H264/90000", "profile-level-id=42e01f", "profile-level-id=42e00d",
       "which this SDP does not take"},
      {"VP8/90000", "max-fs=1200;max-fr=15", "max-fr=30", "max-fr=15;max-fs=1200"},
      {"opus/48000/2", "stereo=1", "stereo=0", "stereo=0"},
  };
  define(R"({"streams": {"audio": {}, "video": {"kind": "video"}}})");
  for (const auto& [encoding, first, second, answered] : cases) {
    SCOPED_TRACE(fmt::format("{} {} then {}", encoding, first, second));
    EXPECT_EQ(after(join(1, dynamic(encoding, first)), "a=fmtp:96 "), *first ? first : "absent");
    const Answer answer = join(2, dynamic(encoding, second));
    if (answer.status() == 409) {
      EXPECT_NE(answer["/detail"].find(answered), std::string::npos) << answer["/detail"];
    } else {
      EXPECT_EQ(after(answer, "a=fmtp:96 "), answered);
    }
    for (const char* each : {"1", "2"}) call("DELETE", each);
  }
}

TEST_F(CodecOffers, TheFirstCallersLargePicturesDoNotShutOthersOut) {
  const struct {
    const char *encoding, *first, *answered, *second;
  } cases[] = {
      {"H264/90000", "profile-level-id=42e01f;max-fs=8000", "profile-level-id=42e01f",
       "profile-level-id=42e01f"},
      {"H265/90000", "level-id=120;max-lps=9000000", "level-id=120", "level-id=120"},
      {"VP8/90000", "", "max-fr=30;max-fs=3600", "max-fs=3600;max-fr=30"},
  };
  define(R"({"streams": {"video": {"kind": "video"}}})");
  for (const auto& [encoding, first, answered, second] : cases) {
    EXPECT_EQ(after(join(1, dynamic(encoding, first)), "a=fmtp:96 "), answered);
    EXPECT_EQ(after(join(2, dynamic(encoding, second)), "a=fmtp:96 "), second);
    for (const char* each : {"1", "2"}) call("DELETE", each);
  }
}

TEST_F(CodecOffers, APayloadTypeThatFitsAsItStandsIsPreferred) {
  define();
  join(1, dynamic("AMR-WB/16000", "mode-set=0,1,2"));
  EXPECT_EQ(formats(join(2, audio("96 97") + "a=rtpmap:96 AMR-WB/16000\na=fmtp:96 mode-set=2,8\n"
                                             "a=rtpmap:97 AMR-WB/16000\na=fmtp:97 mode-set=0,1,2")),
            "97");
}

TEST_F(CodecOffers, AMemberWhoIsNowhereYetHoldsTheCodecToo) {
  define();
  offer("1", sdp(audio("0"), "0.0.0.0"));
  EXPECT_EQ(formats(join(2, audio("0 8"))), "0");
  EXPECT_EQ(formats(join(1, audio("0"))), "0");
}

TEST_F(CodecOffers, TheOneThatIsAdoptedIsAmongEveryMembersPayloadTypes) {
  define();
  call("PUT", "3", R"({"uri": "sip:3@x", "streams": {"audio": {"address": "10.0.1.3:4000",
                                                     "payload_types": {"0": 0}}}})");
  EXPECT_TRUE(join(1, audio("8"))["/detail"].ends_with("among every member's payload_types"));
  EXPECT_EQ(formats(join(1, audio("8 0"))), "0");
}

TEST_F(CodecOffers, PuttingBackWhatWasReadDoesNotFixTheAdoptedOne) {
  define();
  join(1, audio("8"));
  rig.call("PUT", group.path,
           R"({"streams": {"audio": {"codecs": )" +
               rig.call("GET", group.path)["/streams/audio/codecs"] + "}}}");
  call("DELETE", "1");
  EXPECT_EQ(formats(join(2, audio("0"))), "0");
}

TEST_F(CodecOffers, AnAnswererIsHeardInEachThatItListed) {
  define(R"({"streams": {"audio": {"codecs": [{"payload_type": 0, "encoding": "PCMU/8000"},
                                              {"payload_type": 8, "encoding": "PCMA/8000"}]}}})");
  for (const std::string each : {"1", "2"}) call("POST", each + "/invite?uri=sip:a@x");
  for (const std::string each : {"1", "2"}) {
    call("POST", each + "/answer",
         sdp(audio("8 0") + "m=application 0 udp TBCP", "10.0.1." + each));
  }
  EXPECT_EQ(heard_of(8), "2:8");
  EXPECT_EQ(heard_of(0), "2:0");
}

TEST_F(CodecOffers, AMembersLimitsBindInvitationsAndGoWhenItLeaves) {
  define();
  const auto amr = [](std::string_view fmtp) { return dynamic("AMR-WB/16000", fmtp); };
  join(1, amr("mode-set=0,1,2"));
  join(2, amr("mode-set=1,2") + "a=maxptime:40");
  const Answer invited = call("POST", "4/invite?uri=sip:4@x");
  EXPECT_EQ(after(invited, "a=fmtp:96 "), "mode-set=1,2");
  EXPECT_EQ(after(invited, "a=maxptime:"), "40");
  EXPECT_EQ(after(join(3, amr("")), "a=fmtp:96 "), "mode-set=1,2");
  call("DELETE", "2");
  const Answer again = join(3, amr(""));
  EXPECT_EQ(after(again, "a=fmtp:96 "), "mode-set=0,1,2");
  EXPECT_EQ(after(again, "a=maxptime:"), "absent");
}

TEST_F(CodecOffers, PacketsAreAskedForAtALengthThatAllTake) {
  define();
  EXPECT_EQ(after(join(1, pcmu + "a=ptime:60"), "a=ptime:"), "20");
  EXPECT_EQ(after(join(2, pcmu + "a=maxptime:20.0"), "a=maxptime:"), "20");
  const Answer third = join(3, pcmu + "a=ptime:60");
  EXPECT_EQ(after(third, "a=ptime:"), "20");
  EXPECT_EQ(after(third, "a=maxptime:"), "20");
  EXPECT_TRUE(join(4, pcmu + "a=maxptime:10")["/detail"].ends_with(
      "a maxptime of 10 is too short for the 20 ms that a member sends"));

  for (const char* each : {"1", "2", "3"}) call("DELETE", each);
  EXPECT_TRUE(join(1, dynamic("AMR/8000", "") + "a=maxptime:10")["/detail"].ends_with(
      "a maxptime of 10 is shorter than a frame of AMR/8000"));
}

TEST_F(CodecOffers, APhoneGetsItsKeysAndItsAudioLevelWhateverTheOthersHave) {
  define();
  const std::string level = "urn:ietf:params:rtp-hdrext:ssrc-audio-level";
  const std::string phone = audio("9 110") + "a=rtpmap:110 telephone-event/8000\n";
  EXPECT_EQ(after(join(1, audio("9") + "a=extmap:3 " + level), "a=extmap:"), "absent");
  EXPECT_EQ(formats(join(2, phone)), "9");

  EXPECT_EQ(formats(join(3, phone, "&talks_by=voice")), "9 110");
  EXPECT_EQ(member("3")["/streams/audio/dtmf_payload_type"], "110");
  EXPECT_EQ(member("3")["/talks_by"], "dtmf");
  EXPECT_EQ(after(join(3, phone + "a=extmap:3/recvonly " + level), "a=extmap:"), "absent");
  EXPECT_EQ(after(join(3, phone + "a=extmap:3/sendonly " + level + " vad=on"), "a=extmap:"),
            "3/recvonly " + level);
  EXPECT_EQ(member("3")["/talks_by"], "voice");

  const Answer invited = call("POST", "4/invite?uri=sip:4@x&talks_by=voice");
  EXPECT_EQ(formats(invited), "9 101");
  EXPECT_EQ(after(invited, "a=extmap:"), "1 " + level);
  const Answer joined =
      call("POST", "4/answer?talks_by=dtmf", sdp(phone + "m=application 0 udp TBCP", "10.0.1.4"));
  EXPECT_EQ(joined["/streams/audio/dtmf_payload_type"], "101");
  EXPECT_EQ(joined["/talks_by"], "dtmf");
}

TEST_F(CodecOffers, VideoFeedbackIsAnsweredAndOffered) {
  define(R"({"streams": {"video": {"kind": "video"}}})");
  const std::string video =
      "m=video 4000 RTP/AVPF 96 97\na=rtpmap:96 VP8/90000\na=rtpmap:97 VP9/90000\n";
  const Answer first =
      join(1, video + "a=rtcp-fb:96 nack\na=rtcp-fb:96 nack pli\na=rtcp-fb:97 ccm fir\n");
  EXPECT_EQ(after(first, "a=rtcp-fb:"), "96 nack pli");
  EXPECT_EQ(after(first, "a=rtcp-fb:", 1), "absent");
  EXPECT_EQ(after(join(2, video + "a=rtcp-fb:* CCM FIR\n"), "a=rtcp-fb:"), "* ccm fir");
  EXPECT_EQ(member("2")["/streams/video/key_frame_request"], "fir");
  const Answer invited = call("POST", "3/invite?uri=sip:3@x");
  EXPECT_EQ(after(invited, "a=rtcp-fb:"), "96 nack pli");
  EXPECT_EQ(after(invited, "a=rtcp-fb:", 1), "96 ccm fir");
}

}  // namespace
}  // namespace burst::test
