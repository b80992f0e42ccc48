#include "coordinator/coordinator.h"

#include "absl/strings/str_cat.h"
#include "common/runtime/advertise.h"
#include "common/runtime/status.h"
#include "common/security/certificate_metrics.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/ha/leader_election.h"
#include "coordinator/service/coordinator_metrics.h"
#include "coordinator/service/leader.h"

namespace segue {
namespace {

// Starting afresh in etcd would look as if every clip had been lost.
absl::Status CheckNoCatalogIn(const std::string& dir) {
  const std::string folder = CatalogFolder(dir);
  if (dir.empty() || !RecordStore::IsInUse(folder, CatalogFormat())) return {};
  return absl::FailedPreconditionError(absl::StrCat(
      folder, " holds a catalog; `segue move-catalog` takes it to etcd"));
}

// A catalog that lacks its latest writes would free the space of clips whose
// uploads it last saw unfinished. So a damaged one is rebuilt, never repaired.
absl::Status AdviseOnDamage(const absl::Status& status,
                            const std::string& dir) {
  if (!absl::IsDataLoss(status)) return status;
  return absl::DataLossError(absl::StrCat(
      status.message(), "; move ", CatalogFolder(dir),
      " away, start the coordinator, and run `segue restore` with a backup or "
      "`segue recover` without one"));
}

}  // namespace

// What lasts from one term as leader to the next.
struct Coordinator::Parts {
  absl::StatusOr<std::unique_ptr<Leader>> LoadLeader(
      std::unique_ptr<RecordStore> store) {
    return Leader::Load(options, std::move(store), metrics);
  }

  absl::Status LeadAlone() {
    if (options.dir.empty()) {
      return absl::InvalidArgumentError("a coordinator needs --dir or --etcd");
    }
    ASSIGN_OR_RETURN(
        std::unique_ptr<RecordStore> store,
        RecordStore::Open(CatalogFolder(options.dir), CatalogFormat()));
    ASSIGN_OR_RETURN(sole_leader, LoadLeader(std::move(store)));
    ASSIGN_OR_RETURN(const std::string listening,
                     sole_leader->Listen(options.listen));
    ASSIGN_OR_RETURN(address, AdvertisedAddress(listening, options.advertise));
    return absl::OkStatus();
  }

  absl::Status StandForElection() {
    RETURN_IF_ERROR(CheckNoCatalogIn(options.dir));
    ASSIGN_OR_RETURN(election, LeaderElection::Start(
                                   {options.name, options.listen,
                                    options.advertise, options.etcd},
                                   std::bind_front(&Parts::LoadLeader, this)));
    address = election->address();
    return absl::OkStatus();
  }

  Options options;
  std::string address;
  CoordinatorMetrics metrics;
  // One or the other.
  std::unique_ptr<Leader> sole_leader;
  std::unique_ptr<LeaderElection> election;
};

Coordinator::Coordinator() : parts_(std::make_unique<Parts>()) {}

Coordinator::~Coordinator() = default;

absl::StatusOr<std::unique_ptr<Coordinator>> Coordinator::Start(
    const Options& options) {
  std::unique_ptr<Coordinator> coordinator(new Coordinator);
  Parts& parts = *coordinator->parts_;
  parts.options = options;
  RETURN_IF_ERROR(options.etcd.enabled()
                      ? parts.StandForElection()
                      : AdviseOnDamage(parts.LeadAlone(), options.dir));
  return coordinator;
}

std::string Coordinator::Metrics() const {
  MetricsPage page("coordinator", parts_->options.name);
  security::AddCertificateMetrics(page);
  parts_->metrics.AddTo(page);
  return page.Text();
}

const std::string& Coordinator::address() const { return parts_->address; }

}  // namespace segue
