// Runs one emulated link until SIGINT or SIGTERM. It prints a line of JSON when
// it is ready, and another with its totals at the end.

#include <poll.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <array>
#include <chrono>
#include <csignal>
#include <iostream>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tools/bench/link/emulated_link.h"
#include "tools/bench/link/tun_device.h"

namespace segue {
namespace {

constexpr int kMtuBytes = 1500;

struct Options {
  std::string trace;
  uint32_t number = 0;
  double round_trip_ms = 40;
  int64_t queue_bytes = 200'000;
};

absl::Time SteadyNow() {
  return absl::UnixEpoch() +
         absl::FromChrono(std::chrono::steady_clock::now().time_since_epoch());
}

// The returned file becomes readable when the process is told to stop.
File CatchStopSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  sigprocmask(SIG_BLOCK, &signals, nullptr);
  return {signalfd(-1, &signals, SFD_CLOEXEC), "signals"};
}

absl::Status Forward(const File& tun, const File& stop, EmulatedLink& link) {
  std::array<uint8_t, kMtuBytes> buffer;
  while (true) {
    // Packets that are due within one millisecond share a wake-up.
    const timespec timeout =
        absl::ToTimespec(std::clamp(link.NextArrival() - SteadyNow(),
                                    absl::Milliseconds(1), absl::Hours(1)));
    std::array<pollfd, 2> files = {
        {{tun.descriptor(), POLLIN}, {stop.descriptor(), POLLIN}}};
    ppoll(files.data(), files.size(), &timeout, nullptr);
    if (files[1].revents != 0) return absl::OkStatus();

    ssize_t size = 0;
    while ((size = read(tun.descriptor(), buffer.data(), buffer.size())) > 0) {
      if (auto packet = TcpPacket::Parse(absl::MakeSpan(buffer).first(size))) {
        link.Send(*std::move(packet), SteadyNow());
      }
    }
    if (errno != EAGAIN) return ErrnoStatus("reading a packet");
    while (const auto packet = link.Receive(SteadyNow())) {
      const absl::Span<const uint8_t> bytes = packet->bytes();
      if (write(tun.descriptor(), bytes.data(), bytes.size()) < 0) {
        return ErrnoStatus("writing a packet");
      }
    }
  }
}

absl::Status Run(const Options& options) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(options.trace));
  absl::StatusOr<RateTrace> trace = RateTrace::Parse(text);
  RETURN_IF_ERROR(Annotate(trace.status(), options.trace));
  const LinkAddresses addresses(options.number);
  EmulatedLink link(addresses, absl::Milliseconds(options.round_trip_ms),
                    Bottleneck(*std::move(trace), options.queue_bytes));
  ASSIGN_OR_RETURN(const File tun,
                   CreateTunDevice(absl::StrCat(kTunNamePrefix, options.number),
                                   addresses.client));
  const File stop = CatchStopSignals();
  std::cout << R"({"address": "10.77.)" << options.number << R"(.2"})"
            << std::endl;
  RETURN_IF_ERROR(Forward(tun, stop, link));
  std::cout << R"({"delivered_bytes": )" << link.delivered_bytes()
            << R"(, "dropped_packets": )" << link.dropped_packets() << "}\n";
  return absl::OkStatus();
}

}  // namespace
}  // namespace segue

int main(int argc, char** argv) {
  segue::Options options;
  CLI::App app(
      "Emulates a slow link to 127.0.0.1, which is then also 10.77.NUMBER.2. "
      "Run it in a network namespace of its own.");
  app.option_defaults()->always_capture_default();
  app.add_option("trace", options.trace,
                 "Lines of \"milliseconds kb/s\", for the way to the client")
      ->required();
  app.add_option("--number", options.number, "Tells it from other links")
      ->check(CLI::Range(0, 255));
  app.add_option("--round-trip", options.round_trip_ms, "In milliseconds")
      ->check(CLI::Range(0.0, 10'000.0));
  app.add_option("--queue", options.queue_bytes, "In bytes")
      ->check(CLI::Range(segue::kMtuBytes, 1'000'000'000));
  CLI11_PARSE(app, argc, argv);
  const absl::Status status = segue::Run(options);
  if (!status.ok()) std::cerr << "link: " << status.message() << "\n";
  return status.ok() ? 0 : 1;
}
