#include "common/rpc/tls.h"

#include <grpc/grpc.h>
#include <grpc/grpc_security.h>
#include <grpc/support/log.h>
#include <grpcpp/impl/server_builder_option.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_context.h>

#include <cstdlib>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/synchronization/mutex.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/security/openssl.h"

namespace segue::rpc {
namespace {

void LogForGrpc(gpr_log_func_args* entry) {
  if (absl::StrContains(entry->file, "/tsi/") ||
      absl::StrContains(entry->file, "/security/")) {
    return;
  }
  LogWarning("gRPC reports an error", {{"message", entry->message}});
}

// gRPC logs each failed handshake, twice a second for each peer, in OpenSSL's
// words. Callers are told the cause instead.
void SilenceHandshakes() {
  static std::once_flag once;
  std::call_once(once, [] {
    if (std::getenv("GRPC_VERBOSITY") == nullptr) {
      gpr_set_log_function(LogForGrpc);
    }
  });
}

class WithoutReflection final : public grpc::ServerBuilderOption {
  void UpdateArguments(grpc::ChannelArguments*) override {}
  void UpdatePlugins(std::vector<std::unique_ptr<grpc::ServerBuilderPlugin>>*
                         plugins) override {
    std::erase_if(*plugins, [](const auto& plugin) {
      return absl::StrContains(plugin->name(), "reflection");
    });
  }
};

absl::string_view View(const grpc::string_ref& text) {
  return {text.data(), text.size()};
}

class ServerVerifier final
    : public grpc::experimental::ExternalCertificateVerifier {
 public:
  using Request = grpc::experimental::TlsCustomVerificationCheckRequest;

  explicit ServerVerifier(ServerCheck check) : check_(std::move(check)) {}

  bool Verify(Request* request, std::function<void(grpc::Status)>,
              grpc::Status* verdict) override {
    const auto chain = security::ParseCertificates(View(request->peer_cert()));
    const absl::Status status =
        chain.empty()
            ? absl::UnauthenticatedError("its certificate cannot be read")
            : check_(security::Describe(*chain[0]));
    *verdict = {static_cast<grpc::StatusCode>(status.code()),
                std::string(status.message())};
    return true;  // The verdict is ready.
  }
  void Cancel(Request*) override {}

 private:
  const ServerCheck check_;
};

// The reloading credentials of gRPC's C++ API hold only one certificate, and a
// network node may have two. Those of its C API hold any number.
class RenewableServerCredentials final : public grpc::ServerCredentials {
 public:
  explicit RenewableServerCredentials(const security::Authorizer& authorizer)
      : authorizer_(authorizer) {}

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>&) override {
    SEGUE_CHECK(false);
  }

 private:
  int AddPortToServer(const std::string& address,
                      grpc_server* server) override {
    // The handshake proves that the caller holds its certificate's key. The
    // authorizer then verifies the certificate at each call: viewers and health
    // checks have none, a connection can outlive one, and a refused call can
    // say why.
    grpc_server_credentials* credentials =
        grpc_ssl_server_credentials_create_with_options(
            grpc_ssl_server_credentials_create_options_using_config_fetcher(
                GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_BUT_DONT_VERIFY, Fetch,
                this));
    const int port =
        grpc_server_add_http2_port(server, address.c_str(), credentials);
    grpc_server_credentials_release(credentials);
    return port;
  }

  // gRPC calls this when it opens the port, and before each handshake.
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* user_data, grpc_ssl_server_certificate_config** config) {
    auto& self = *static_cast<RenewableServerCredentials*>(user_data);
    absl::MutexLock lock(&self.mutex_);
    const auto current = self.authorizer_.credentials();
    if (std::exchange(self.in_use_, current) == current) {
      return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    }
    // gRPC shows the first that names the host asked for, or else the first.
    std::vector<grpc_ssl_pem_key_cert_pair> pairs = {
        {current->own.key_pem.c_str(), current->own.certificate_pem.c_str()}};
    if (const auto& pair = current->for_viewers; pair.has_value()) {
      pairs.push_back({pair->key_pem.c_str(), pair->certificate_pem.c_str()});
    }
    *config = grpc_ssl_server_certificate_config_create(
        current->authority_pem.c_str(), pairs.data(), pairs.size());
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  }

  const security::Authorizer& authorizer_;
  absl::Mutex mutex_;
  std::shared_ptr<const security::Credentials> in_use_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

std::shared_ptr<grpc::ChannelCredentials> ChannelCredentialsOf(
    const security::Caller& caller, ServerCheck check) {
  namespace tls = grpc::experimental;
  if (!caller.tls) return grpc::InsecureChannelCredentials();
  SilenceHandshakes();
  if (check == nullptr || caller.authority_pem.empty()) {
    return grpc::SslCredentials({.pem_root_certs = caller.authority_pem,
                                 .pem_private_key = caller.key_pem,
                                 .pem_cert_chain = caller.certificate_pem});
  }
  tls::TlsChannelCredentialsOptions options;
  std::vector<tls::IdentityKeyCertPair> identity;
  if (!caller.certificate_pem.empty()) {
    identity.push_back({caller.key_pem, caller.certificate_pem});
    options.watch_identity_key_cert_pairs();
  }
  options.set_certificate_provider(
      std::make_shared<tls::StaticDataCertificateProvider>(caller.authority_pem,
                                                           identity));
  options.watch_root_certs();
  options.set_certificate_verifier(
      tls::ExternalCertificateVerifier::Create<ServerVerifier>(
          std::move(check)));
  return tls::TlsCredentials(options);
}

std::shared_ptr<grpc::ServerCredentials> ServerCredentialsOf(
    const security::Authorizer& authorizer) {
  if (!authorizer.secured()) return grpc::InsecureServerCredentials();
  SilenceHandshakes();
  return std::make_shared<RenewableServerCredentials>(authorizer);
}

void RemoveReflection(grpc::ServerBuilder& builder) {
  builder.SetOption(std::make_unique<WithoutReflection>());
}

security::RequestCredentials CredentialsOf(const grpc::ServerContext& context) {
  security::RequestCredentials presented;
  const std::vector<grpc::string_ref> certificates =
      context.auth_context()->FindPropertyValues(
          GRPC_X509_PEM_CERT_PROPERTY_NAME);
  if (!certificates.empty()) presented.certificate_pem = View(certificates[0]);
  const auto header = context.client_metadata().find("authorization");
  if (header != context.client_metadata().end()) {
    presented.authorization = View(header->second);
  }
  return presented;
}

}  // namespace segue::rpc
