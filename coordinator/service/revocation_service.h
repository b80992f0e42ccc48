// Keeps the revocations of certificates in the catalog, and exchanges them with
// the nodes. The process's Authorizer holds and enforces them.
#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "common/kv/record_store.h"
#include "common/rpc/server.h"
#include "common/runtime/event_loop.h"
#include "common/security/authorizer.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {

// After Load(), use it only on the loop that is given to Serve().
class RevocationService {
 public:
  explicit RevocationService(RecordStore& store) : store_(store) {}

  // Enforces the stored revocations. Fails if one of them covers this
  // coordinator's certificate, since no node would accept it as the leader.
  absl::Status Load();
  // Handles Admin.Revoke.
  void Serve(rpc::Server& server, EventLoop& loop);

  // Takes the revocations out of a node's heartbeat. That is how a coordinator
  // that has lost its catalog learns them again.
  void TakeFrom(v1::HeartbeatRequest& heartbeat);
  // Adds what the node that sent `heartbeat` may lack.
  void AddTo(v1::HeartbeatResponse& response,
             const v1::HeartbeatRequest& heartbeat) const;

 private:
  absl::Status Revoke(const std::vector<std::string>& lines,
                      const security::Certificate* caller);
  absl::Status Store(const security::RevocationList& list);

  RecordStore& store_;
  security::Authorizer& authorizer_ = security::ProcessAuthorizer();
  std::set<std::string> stored_lines_;
  // That of the list that was last stored in full.
  uint32_t stored_checksum_ = 0;
};

}  // namespace segue
