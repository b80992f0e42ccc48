#include "common/security/openssl.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

namespace segue::security {
namespace {

// gRPC's threads, and a diagnosis, may still be using OpenSSL when the process
// exits. Only the first initialisation can turn its clean-up off.
[[maybe_unused]] const int kNoCleanUp =
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, nullptr);

Owned<BIO> MemoryBio(absl::string_view text) {
  return Owned<BIO>(BIO_new_mem_buf(text.empty() ? "" : text.data(),
                                    static_cast<int>(text.size())));
}

// OpenSSL would otherwise ask on the terminal.
int NoPassword(char*, int, int, void*) { return -1; }

}  // namespace

void Free::operator()(BIO* bio) const { BIO_free(bio); }
void Free::operator()(EVP_PKEY* key) const { EVP_PKEY_free(key); }
void Free::operator()(SSL* session) const { SSL_free(session); }
void Free::operator()(SSL_CTX* context) const { SSL_CTX_free(context); }
void Free::operator()(X509* certificate) const { X509_free(certificate); }
void Free::operator()(X509_STORE* store) const { X509_STORE_free(store); }
void Free::operator()(X509_STORE_CTX* context) const {
  X509_STORE_CTX_free(context);
}

std::vector<Owned<X509>> ParseCertificates(absl::string_view pem) {
  const Owned<BIO> text = MemoryBio(pem);
  std::vector<Owned<X509>> all;
  while (X509* next =
             PEM_read_bio_X509(text.get(), nullptr, NoPassword, nullptr)) {
    all.emplace_back(next);
  }
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) all.clear();
  ERR_clear_error();
  return all;
}

Owned<EVP_PKEY> ParseKey(absl::string_view pem) {
  Owned<EVP_PKEY> key(PEM_read_bio_PrivateKey(MemoryBio(pem).get(), nullptr,
                                              NoPassword, nullptr));
  ERR_clear_error();
  return key;
}

Owned<X509_STORE> MakeTrustStore(absl::string_view authority_pem) {
  Owned<X509_STORE> store(X509_STORE_new());
  for (const Owned<X509>& authority : ParseCertificates(authority_pem)) {
    X509_STORE_add_cert(store.get(), authority.get());
  }
  return store;
}

bool UseCertificate(SSL& session, const std::vector<Owned<X509>>& chain,
                    EVP_PKEY& key) {
  if (chain.empty() || SSL_use_certificate(&session, chain[0].get()) != 1 ||
      SSL_use_PrivateKey(&session, &key) != 1) {
    return false;
  }
  for (size_t i = 1; i < chain.size(); ++i) {
    if (SSL_add1_chain_cert(&session, chain[i].get()) != 1) return false;
  }
  return true;
}

bool NamesHost(X509& certificate, const std::string& host) {
  return X509_check_ip_asc(&certificate, host.c_str(), 0) == 1 ||
         X509_check_host(&certificate, host.data(), host.size(),
                         X509_CHECK_FLAG_NEVER_CHECK_SUBJECT, nullptr) == 1;
}

}  // namespace segue::security
