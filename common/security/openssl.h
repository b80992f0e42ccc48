// Owning pointers to OpenSSL's objects, and parsers for PEM text.
#pragma once

#include <openssl/types.h>

#include <memory>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace segue::security {

struct Free {
  void operator()(BIO* bio) const;
  void operator()(EVP_PKEY* key) const;
  void operator()(SSL* session) const;
  void operator()(SSL_CTX* context) const;
  void operator()(X509* certificate) const;
  void operator()(X509_STORE* store) const;
  void operator()(X509_STORE_CTX* context) const;
};

template <typename Object>
using Owned = std::unique_ptr<Object, Free>;

// Returns the certificates in order, or none at all if one is damaged.
std::vector<Owned<X509>> ParseCertificates(absl::string_view pem);
// Null if there is none, or if it needs a password.
Owned<EVP_PKEY> ParseKey(absl::string_view pem);
Owned<X509_STORE> MakeTrustStore(absl::string_view authority_pem);

// Makes `session` present the first certificate, with the rest as its chain.
bool UseCertificate(SSL& session, const std::vector<Owned<X509>>& chain,
                    EVP_PKEY& key);

// Whether the certificate is for this DNS name or IP address.
bool NamesHost(X509& certificate, const std::string& host);

}  // namespace segue::security
