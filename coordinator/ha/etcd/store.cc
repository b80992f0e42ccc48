#include "coordinator/ha/etcd/store.h"

#include <algorithm>
#include <future>
#include <map>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"

namespace segue::etcd {
namespace {

// By default etcd takes 128 operations and 1.5 MiB in a request. These leave
// room for the fence.
constexpr int kMaxOperations = 120;
constexpr size_t kMaxBytes = 1400 << 10;
// etcd walks the rest of a range for every page of it, so pages are large.
constexpr int64_t kPageBytes = 4 << 20;
constexpr int64_t kFirstPageKeys = 16;
constexpr int64_t kMaxPageKeys = 1 << 14;
constexpr absl::Duration kRetryLimit = absl::Seconds(20);

pb::TxnRequest Only(pb::RequestOp operation) {
  pb::TxnRequest txn;
  *txn.add_success() = std::move(operation);
  return txn;
}

class Store final : public RecordStore {
 public:
  Store(Client& client, const SpaceMonitor& space, std::shared_ptr<Lease> lease,
        int64_t leader_revision, Format format)
      : client_(client),
        space_(space),
        keys_(client.keys()),
        lease_(std::move(lease)),
        leader_revision_(leader_revision),
        format_(std::move(format)),
        written_revision_(leader_revision) {}

  absl::Status Open() {
    ASSIGN_OR_RETURN(const auto line, client_.Get(keys_.format, retry_));
    if (!line.has_value()) return Retire("");
    ASSIGN_OR_RETURN(retirement_, CheckFormatLine(line->value(), format_,
                                                  client_.options().Place()));
    ASSIGN_OR_RETURN(const auto complete,
                     client_.Get(keys_.journal_complete, retry_));
    absl::MutexLock lock(&mutex_);
    return complete.has_value() ? ApplyJournal() : DiscardJournal();
  }

  absl::Status Write(const Changes& changes) override {
    ASSIGN_OR_RETURN(std::vector<pb::TxnRequest> pieces,
                     SplitIntoTransactions(changes));
    if (pieces.empty()) return absl::OkStatus();
    absl::MutexLock lock(&mutex_);
    if (pieces.size() == 1) return Commit(std::move(pieces[0]));
    RETURN_IF_ERROR(DiscardJournal());
    for (size_t i = 0; i < pieces.size(); ++i) {
      RETURN_IF_ERROR(Commit(Only(
          Put(keys_.journal + KeyPart(i), pieces[i].SerializeAsString()))));
    }
    RETURN_IF_ERROR(Commit(Only(Put(keys_.journal_complete, ""))));
    // From here it counts as written, and if need be the next leader ends it.
    const absl::Status applied = ApplyJournal();
    return applied.ok() ? applied : GiveUp(applied);
  }

  absl::Status CheckHealth() const override { return space_.CheckHealth(); }

  absl::StatusOr<std::string> Get(absl::string_view key) const override {
    absl::ReaderMutexLock lock(&mutex_);
    RETURN_IF_ERROR(lease_->Check());
    ASSIGN_OR_RETURN(auto found,
                     client_.Get(absl::StrCat(keys_.records, key), retry_));
    if (found.has_value()) return std::move(*found->mutable_value());
    return absl::NotFoundError(absl::StrCat("the catalog has no ", key));
  }

  absl::Status ScanFrom(absl::string_view prefix, absl::string_view first,
                        const Visitor& visit) const override {
    pb::RangeRequest request;
    request.set_key(absl::StrCat(keys_.records, first));
    request.set_range_end(EndOf(absl::StrCat(keys_.records, prefix)));
    request.set_limit(kFirstPageKeys);
    absl::StatusOr<pb::RangeResponse> page;
    {
      absl::ReaderMutexLock lock(&mutex_);
      RETURN_IF_ERROR(lease_->Check());
      page = ReadPage(request);
    }
    if (page.ok()) request.set_revision(page->header().revision());
    for (;;) {
      RETURN_IF_ERROR(page.status());
      // etcd prepares the next page while this one is visited.
      std::future<absl::StatusOr<pb::RangeResponse>> next;
      if (page->more() && !page->kvs().empty()) {
        request.set_key(page->kvs().rbegin()->key() + '\0');
        request.set_limit(
            std::clamp<int64_t>(kPageBytes * page->kvs_size() /
                                    static_cast<int64_t>(page->ByteSizeLong()),
                                1, kMaxPageKeys));
        next = std::async(std::launch::async, &Store::ReadPage, this, request);
      }
      for (const pb::KeyValue& record : page->kvs()) {
        RETURN_IF_ERROR(
            visit(absl::string_view(record.key()).substr(keys_.records.size()),
                  record.value()));
      }
      if (!next.valid()) return absl::OkStatus();
      page = next.get();
    }
  }

  absl::Status Retire(const std::string& reason) override {
    absl::MutexLock lock(&mutex_);
    return Commit(Only(Put(keys_.format, FormatLine(format_, reason))));
  }

  const std::string& retirement() const override { return retirement_; }

 private:
  absl::StatusOr<pb::RangeResponse> ReadPage(pb::RangeRequest request) const {
    for (;;) {
      auto page = client_.Call<pb::RangeResponse>(request, retry_);
      // Retry with fewer keys if the page exceeds the size of a message.
      if (!absl::IsResourceExhausted(page.status()) || request.limit() == 1) {
        return page;
      }
      request.set_limit(std::max<int64_t>(1, request.limit() / 8));
    }
  }

  // Each of the transactions is within etcd's limits.
  absl::StatusOr<std::vector<pb::TxnRequest>> SplitIntoTransactions(
      const Changes& changes) const {
    // A transaction may name a key only once.
    std::map<absl::string_view, const std::optional<std::string>*> latest;
    for (const auto& [key, value] : changes) latest[key] = &value;
    std::vector<pb::TxnRequest> pieces;
    size_t bytes = 0;
    for (const auto& [name, value] : latest) {
      const std::string key = absl::StrCat(keys_.records, name);
      pb::RequestOp op = value->has_value() ? Put(key, **value) : Delete(key);
      const size_t size = op.ByteSizeLong();
      if (size > kMaxBytes) {
        return absl::InvalidArgumentError(absl::StrCat(
            "the record ", name, " is too large for etcd: ", size, " bytes"));
      }
      if (pieces.empty() || pieces.back().success_size() == kMaxOperations ||
          bytes + size > kMaxBytes) {
        pieces.emplace_back();
        bytes = 0;
      }
      bytes += size;
      *pieces.back().add_success() = std::move(op);
    }
    return pieces;
  }

  absl::Status DiscardJournal() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return Commit(Only(Delete(keys_.journal, EndOf(keys_.journal))));
  }

  absl::Status ApplyJournal() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    pb::RangeRequest first =
        Read(keys_.journal, EndOf(keys_.journal)).request_range();
    first.set_limit(1);
    for (;;) {
      ASSIGN_OR_RETURN(const pb::RangeResponse page, ReadPage(first));
      if (page.kvs().empty()) break;
      ASSIGN_OR_RETURN(auto piece,
                       ParseRecord<pb::TxnRequest>(page.kvs(0).value()));
      *piece.add_success() = Delete(page.kvs(0).key());
      RETURN_IF_ERROR(Commit(std::move(piece)));
    }
    return Commit(Only(Delete(keys_.journal_complete)));
  }

  // Each write leaves its mark in `last_write`, and applies only if nothing has
  // been written since the one before. So a repeat finds its own mark, and an
  // attempt that was held up cannot undo a later write.
  absl::Status Commit(pb::TxnRequest txn)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    RETURN_IF_ERROR(lease_->Check());
    const std::string mark = absl::StrCat(leader_revision_, "/", ++writes_);
    *txn.add_compare() = CreatedAt(keys_.leader, leader_revision_);
    pb::Compare& in_turn = *txn.add_compare();
    in_turn.set_key(keys_.last_write);
    in_turn.set_target(pb::Compare::MOD);
    // The first comes after any from before the election. The rest name the one
    // before exactly, which also shows up an etcd that has been rolled back.
    in_turn.set_result(written_revision_ == leader_revision_
                           ? pb::Compare::LESS
                           : pb::Compare::EQUAL);
    in_turn.set_mod_revision(written_revision_);
    *txn.add_success() = Put(keys_.last_write, mark);
    const auto response = client_.Call<pb::TxnResponse>(txn, retry_);
    if (response.ok() && response->succeeded()) {
      written_revision_ = response->header().revision();
      return absl::OkStatus();
    }
    if (absl::IsUnavailable(response.status())) {
      return GiveUp(response.status());
    }
    // Even a refusal needs a look: etcd applies the write that fills its quota.
    const auto last = client_.Get(keys_.last_write, retry_);
    if (!last.ok()) return GiveUp(last.status());
    if (last->has_value() && (*last)->value() == mark) {
      written_revision_ = (*last)->mod_revision();
      return absl::OkStatus();
    }
    if (!response.ok()) return response.status();
    return GiveUp(absl::UnavailableError("etcd has fenced off its writes"));
  }

  absl::Status GiveUp(const absl::Status& why) {
    lease_->End(absl::UnavailableError(why.message()));
    return absl::UnavailableError(absl::StrCat(
        "the coordinator no longer leads, and the change may or may not have "
        "reached etcd: ",
        why.message()));
  }

  Client& client_;
  const SpaceMonitor& space_;
  const Keys& keys_;
  const std::shared_ptr<Lease> lease_;
  const int64_t leader_revision_;
  const Format format_;
  const RetryPolicy retry_{kRetryLimit,
                           [this] { return lease_->Check().ok(); }};
  std::string retirement_;
  // Keeps writes in order, and readers from seeing part of a large one.
  mutable absl::Mutex mutex_;
  int64_t writes_ ABSL_GUARDED_BY(mutex_) = 0;
  int64_t written_revision_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

absl::StatusOr<std::unique_ptr<RecordStore>> OpenStore(
    Client& client, const SpaceMonitor& space, std::shared_ptr<Lease> lease,
    int64_t leader_revision, const RecordStore::Format& format) {
  auto store = std::make_unique<Store>(client, space, std::move(lease),
                                       leader_revision, format);
  RETURN_IF_ERROR(store->Open());
  return store;
}

absl::StatusOr<bool> FindStore(Client& client,
                               const RecordStore::Format& format,
                               const RetryPolicy& retry) {
  ASSIGN_OR_RETURN(const auto line, client.Get(client.keys().format, retry));
  if (!line.has_value()) return false;
  RETURN_IF_ERROR(
      CheckFormatLine(line->value(), format, client.options().Place())
          .status());
  return true;
}

}  // namespace segue::etcd
