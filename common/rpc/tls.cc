#include "common/rpc/tls.h"

#include <grpc/support/log.h>
#include <grpcpp/impl/server_builder_option.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_context.h>

#include <cstdlib>
#include <mutex>

#include "absl/strings/match.h"
#include "common/runtime/log.h"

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

}  // namespace

std::shared_ptr<grpc::ChannelCredentials> ChannelCredentialsOf(
    const security::Caller& caller) {
  if (!caller.tls) return grpc::InsecureChannelCredentials();
  SilenceHandshakes();
  return grpc::SslCredentials({.pem_root_certs = caller.authority_pem,
                               .pem_private_key = caller.key_pem,
                               .pem_cert_chain = caller.certificate_pem});
}

std::shared_ptr<grpc::ServerCredentials> ServerCredentialsOf(
    const security::Authorizer& authorizer) {
  const security::Credentials* credentials = authorizer.credentials();
  if (credentials == nullptr) return grpc::InsecureServerCredentials();
  SilenceHandshakes();
  // The handshake proves that the caller holds its certificate's key. The
  // authorizer then verifies the certificate at each call: viewers and health
  // checks have none, a connection can outlive one, and a refused call can say
  // why.
  grpc::SslServerCredentialsOptions options(
      GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_BUT_DONT_VERIFY);
  options.pem_root_certs = credentials->authority_pem;
  // gRPC shows the first that names the host asked for, or else the first.
  options.pem_key_cert_pairs.push_back(
      {credentials->own.key_pem, credentials->own.certificate_pem});
  if (const auto& pair = credentials->for_viewers; pair.has_value()) {
    options.pem_key_cert_pairs.push_back(
        {pair->key_pem, pair->certificate_pem});
  }
  return grpc::SslServerCredentials(options);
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
