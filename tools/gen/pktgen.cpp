// The kit for Pktgen-DPDK, which can replay frames but neither asks for floors nor answers ARP.
#include <pcap/pcap.h>

#include <fmt/format.h>
#include <tbb/parallel_for.h>

#include <filesystem>
#include <fstream>

#include "burst/start_error.hpp"
#include "dataplane/net/stencil.hpp"
#include "tools/gen/options.hpp"
#include "tools/gen/test_packet.hpp"

namespace burst::gen {
namespace {

namespace fs = std::filesystem;

std::string neighbour_path(const IpAddress& address) {
  return "/v1/neighbours/" + control::to_string(address);
}

std::string pcap_name(unsigned queue) { return fmt::format("talkers{}.pcap", queue); }

// One packet of each of this queue's talkers. The relay does not mind that a packet is repeated.
void write_pcap(const KitOptions& options, const Flows& flows, unsigned queue) {
  const fs::path path = fs::path{options.directory} / pcap_name(queue);
  const std::unique_ptr<pcap_t, decltype(&pcap_close)> format{
      pcap_open_dead(DLT_EN10MB, RTE_MBUF_DEFAULT_DATAROOM), pcap_close};
  const std::unique_ptr<pcap_dumper_t, decltype(&pcap_dump_close)> file{
      pcap_dump_open(format.get(), path.c_str()), pcap_dump_close};
  if (!file) throw StartError{"cannot write {}", pcap_geterr(format.get())};

  // The stencil prints into mbufs. This one needs no pool, and so no EAL.
  alignas(RTE_CACHE_LINE_SIZE) std::array<std::uint8_t, RTE_MBUF_DEFAULT_BUF_SIZE> room{};
  rte_mbuf mbuf{};
  mbuf.buf_addr = room.data();
  rte_mbuf* const frame = &mbuf;

  net::Stencil stencil{{.mac = options.mac, .ipv4 = options.address}};
  std::vector<std::uint8_t> packet(options.frame_size - frame_overhead);
  for (std::size_t n = queue; n < flows.size(); n += options.queues) {
    const Flow& flow = flows[n];
    write_test_packet(packet, {flow.ssrc, flow.payload_type}, 0, {n, Instant{}});
    const auto header =
        net::ReadyHeader::to(flow.media.relay, flow.media.own_port, options.relay_mac);
    stencil.cut(net::Payload::of(packet), voice_dscp, net::Traffic::media);
    stencil.print(&header, nullptr, {&frame, 1});
    const pcap_pkthdr record{.caplen = frame->data_len, .len = frame->data_len};
    pcap_dump(reinterpret_cast<u_char*>(file.get()), &record, net::data_of(frame));
  }
  if (pcap_dump_flush(file.get()) != 0 || std::ferror(pcap_dump_file(file.get()))) {
    throw StartError{"cannot write {}: {}", path.string(), std::strerror(errno)};
  }
}

void write_text(const fs::path& path, const std::string& text) {
  if (!(std::ofstream{path} << text << std::flush)) {
    throw StartError{"cannot write {}: {}", path.string(), std::strerror(errno)};
  }
}

std::string script(const KitOptions& options) {
  // By default, the copies nearly fill the way back.
  const double percent = options.percent.value_or(95.0 / options.scenario.listeners);
  return fmt::format("enable 0 pcap\nset 0 count {}\nset 0 rate {:.4g}\nstart 0\n", options.count,
                     percent);
}

constexpr const char* launcher_form = R"sh(#!/bin/sh
# Arguments go to the EAL, as in: ./pktgen.sh -a 0000:3b:00.1
# Core 0 draws the screen, core 1 receives and the others send. --lcores puts them on other CPUs.
cd "$(dirname "$0")" || exit
case " $*" in
  *" --lcores"*) ;;
  *) set -- -l 0-{last_core} "$@" ;;
esac
# From 24.05.1 on, Pktgen takes one file for the port, and not one for each queue.
# The help is read to its end, because Pktgen may hang once its pipe is closed.
case $(pktgen -h </dev/null 2>&1) in
  *P:file0,file1*) ;;
  *)
    head -c 24 talkers0.pcap >all-talkers.pcap || exit
    for _ in $(seq {rounds}); do echo {file_words}; done |
      xargs tail -q -c +25 >>all-talkers.pcap || exit
    exec pktgen "$@" -- -P -m '[1:{senders}].0' -s 0:all-talkers.pcap -f load.pkt
    ;;
esac
exec pktgen "$@" -- -P -m '[1:{senders}].0' -s 0:{file_list} -f load.pkt
)sh";

std::string launcher(const KitOptions& options) {
  std::vector<std::string> files;
  for (unsigned queue = 0; queue < options.queues; ++queue) files.push_back(pcap_name(queue));
  const unsigned last_core = 1 + options.queues;
  const std::string senders = options.queues == 1 ? "2" : fmt::format("2-{}", last_core);
  // With one file, Pktgen may have only one buffer for each of its frames, shared by the queues,
  // and stops sending if the TX rings hold them all. A ring has up to 2,048 descriptors.
  const unsigned talkers = options.scenario.sessions;
  const unsigned rounds = (4096 * options.queues + talkers - 1) / talkers;
  return fmt::format(launcher_form, fmt::arg("last_core", last_core), fmt::arg("senders", senders),
                     fmt::arg("rounds", rounds),
                     fmt::arg("file_words", fmt::format("{}", fmt::join(files, " "))),
                     fmt::arg("file_list", fmt::format("{}", fmt::join(files, ","))));
}

}  // namespace

void make_kit(const KitOptions& options) {
  const Scenario& scenario = options.scenario;
  if (options.queues > scenario.sessions) throw StartError{"--queues: more than --sessions"};
  const fs::path directory{options.directory};
  if (std::error_code error; fs::create_directories(directory, error), error) {
    throw StartError{"--out: cannot make {}: {}", options.directory, error.message()};
  }

  Sessions sessions{scenario};
  const std::string neighbour = neighbour_path(options.address);
  const std::string mac = fmt::format(R"({{"mac":"{}"}})", control::to_string(options.mac));
  const tools::ApiReply added = sessions.api().call({"PUT", neighbour, mac});
  added.success();
  try {
    Flows flows = sessions.create(options.address);
    sessions.grant_floors();
    shuffle(flows);
    tbb::parallel_for(0U, options.queues,
                      [&](unsigned queue) { write_pcap(options, flows, queue); });
    write_text(directory / "load.pkt", script(options));
    write_text(directory / "pktgen.sh", launcher(options));
    fs::permissions(directory / "pktgen.sh", fs::perms::owner_exec, fs::perm_options::add);
  } catch (...) {
    constexpr long created = 201;
    if (added.status == created) sessions.api().call({"DELETE", neighbour});
    throw;
  }
  sessions.keep();
  fmt::print("{} talkers hold their floors. Start Pktgen with {} -a PCI_ADDRESS\n",
             scenario.sessions, (directory / "pktgen.sh").string());
}

void clean(const Scenario& scenario, const std::optional<IpAddress>& neighbour) {
  Sessions sessions{scenario};
  sessions.delete_all();
  if (neighbour) sessions.api().call({"DELETE", neighbour_path(*neighbour)}).require_gone();
}

}  // namespace burst::gen
