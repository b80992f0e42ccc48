#include "tools/bench/link/tun_device.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <cstring>
#include <fstream>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

// The kernel must not drop a burst that comes while this process waits for a
// processor.
constexpr int kKernelQueuePackets = 8192;

absl::Status RequireOwnNamespace() {
  std::ifstream routes("/proc/net/route");
  std::string line;
  std::getline(routes, line);  // The first line holds the columns' names.
  while (std::getline(routes, line)) {
    if (absl::StartsWith(line, kTunNamePrefix)) continue;
    return absl::FailedPreconditionError(
        absl::StrCat("this network namespace has a route through ",
                     line.substr(0, line.find('\t')),
                     "; make an empty one with `unshare --net`"));
  }
  return absl::OkStatus();
}

absl::Status Control(const File& file, uint64_t operation, ifreq& request,
                     absl::string_view verb) {
  if (ioctl(file.descriptor(), operation, &request) == 0) {
    return absl::OkStatus();
  }
  return ErrnoStatus(absl::StrCat("cannot ", verb, " ", request.ifr_name));
}

void SetAddress(ifreq& request, uint32_t address) {
  const sockaddr_in internet = {.sin_family = AF_INET,
                                .sin_addr = {htonl(address)}};
  std::memcpy(&request.ifr_addr, &internet, sizeof internet);
}

}  // namespace

absl::StatusOr<File> CreateTunDevice(const std::string& name,
                                     uint32_t address) {
  RETURN_IF_ERROR(RequireOwnNamespace());
  ASSIGN_OR_RETURN(File tun, File::Open("/dev/net/tun", O_RDWR | O_NONBLOCK));
  ifreq request = {};
  name.copy(request.ifr_name, sizeof request.ifr_name - 1);
  request.ifr_flags = IFF_TUN | IFF_NO_PI;
  RETURN_IF_ERROR(Control(tun, TUNSETIFF, request, "create"));

  const File control(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), "socket");
  SetAddress(request, address);
  RETURN_IF_ERROR(Control(control, SIOCSIFADDR, request, "address"));
  SetAddress(request, IN_CLASSC_NET);
  RETURN_IF_ERROR(Control(control, SIOCSIFNETMASK, request, "set the mask of"));
  request.ifr_qlen = kKernelQueuePackets;
  // In a user namespace this is refused, and the default length has to do.
  Control(control, SIOCSIFTXQLEN, request, "size the queue of").IgnoreError();
  request.ifr_flags = IFF_UP;
  RETURN_IF_ERROR(Control(control, SIOCSIFFLAGS, request, "bring up"));

  ASSIGN_OR_RETURN(const File setting,
                   File::Open(absl::StrCat("/proc/sys/net/ipv4/conf/", name,
                                           "/route_localnet"),
                              O_WRONLY));
  RETURN_IF_ERROR(setting.WriteAt(0, "1"));
  return tun;
}

}  // namespace segue
