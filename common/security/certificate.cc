#include "common/security/certificate.h"

#include <arpa/inet.h>
#include <openssl/bn.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>

#include <algorithm>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "common/security/openssl.h"

namespace segue::security {
namespace {

// Escapes the text, since an untrusted certificate can hold any bytes.
std::string Printable(const ASN1_STRING* text) {
  return absl::CHexEscape(absl::string_view(reinterpret_cast<const char*>(
                                                ASN1_STRING_get0_data(text)),
                                            ASN1_STRING_length(text))
                              .substr(0, 255));
}

std::vector<std::string> SubjectParts(X509& certificate, int kind) {
  const X509_NAME* subject = X509_get_subject_name(&certificate);
  std::vector<std::string> parts;
  for (int at = -1;
       (at = X509_NAME_get_index_by_NID(subject, kind, at)) >= 0;) {
    parts.push_back(
        Printable(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, at))));
  }
  return parts;
}

std::vector<std::string> Hosts(X509& certificate) {
  auto* names = static_cast<GENERAL_NAMES*>(
      X509_get_ext_d2i(&certificate, NID_subject_alt_name, nullptr, nullptr));
  std::vector<std::string> hosts;
  for (int i = 0; i < sk_GENERAL_NAME_num(names); ++i) {
    const GENERAL_NAME& name = *sk_GENERAL_NAME_value(names, i);
    if (name.type == GEN_DNS) hosts.push_back(Printable(name.d.dNSName));
    if (name.type != GEN_IPADD) continue;
    const int bytes = ASN1_STRING_length(name.d.iPAddress);
    if (bytes != 4 && bytes != 16) continue;
    char text[INET6_ADDRSTRLEN] = "";
    inet_ntop(bytes == 4 ? AF_INET : AF_INET6,
              ASN1_STRING_get0_data(name.d.iPAddress), text, sizeof(text));
    hosts.emplace_back(text);
  }
  GENERAL_NAMES_free(names);
  return hosts;
}

absl::Time FromAsn1(const ASN1_TIME* time) {
  tm parts{};
  if (ASN1_TIME_to_tm(time, &parts) != 1) return absl::UnixEpoch();
  return absl::FromTM(parts, absl::UTCTimeZone());
}

std::string Serial(const X509& certificate) {
  BIGNUM* number =
      ASN1_INTEGER_to_BN(X509_get0_serialNumber(&certificate), nullptr);
  char* digits = number == nullptr ? nullptr : BN_bn2hex(number);
  std::string serial = digits == nullptr ? "" : digits;
  OPENSSL_free(digits);
  BN_free(number);
  return serial;
}

}  // namespace

bool Certificate::NamesHostOf(absl::string_view address) const {
  const absl::StatusOr<ListenAddress> split = ParseListenAddress(address);
  return split.ok() && parsed != nullptr &&
         NamesHost(*parsed, BareHost(*split));
}

absl::Status Certificate::CheckDates(absl::Time now) const {
  if (now >= expires) {
    return absl::UnauthenticatedError(absl::StrCat(
        "the certificate of '", name, "' expired on ", FormatUtc(expires)));
  }
  if (now < begins) {
    return absl::UnauthenticatedError(
        absl::StrCat("the certificate of '", name, "' is not good until ",
                     FormatUtc(begins), "; check the clocks"));
  }
  return absl::OkStatus();
}

Certificate Describe(X509& certificate) {
  X509_up_ref(&certificate);
  Certificate described{.hosts = Hosts(certificate),
                        .begins = FromAsn1(X509_get0_notBefore(&certificate)),
                        .expires = FromAsn1(X509_get0_notAfter(&certificate)),
                        .serial = Serial(certificate),
                        .parsed = Owned<X509>(&certificate)};
  const std::vector<std::string> names =
      SubjectParts(certificate, NID_commonName);
  if (!names.empty()) {
    described.name = names[0];
  } else if (!described.hosts.empty()) {
    described.name = described.hosts[0];
  }
  for (const std::string& unit :
       SubjectParts(certificate, NID_organizationalUnitName)) {
    described.roles |= RoleNamed(unit);
  }
  return described;
}

absl::StatusOr<Certificate> Verify(absl::string_view pem,
                                   absl::string_view authority_pem,
                                   absl::Time now) {
  const std::vector<Owned<X509>> chain = ParseCertificates(pem);
  if (chain.empty()) {
    return absl::UnauthenticatedError("the certificate cannot be read");
  }
  Certificate certificate = Describe(*chain[0]);
  const Owned<X509_STORE> trusted = MakeTrustStore(authority_pem);
  const Owned<X509_STORE_CTX> check(X509_STORE_CTX_new());
  SEGUE_CHECK(X509_STORE_CTX_init(check.get(), trusted.get(), chain[0].get(),
                                  nullptr) == 1);
  X509_STORE_CTX_set_purpose(check.get(), X509_PURPOSE_SSL_CLIENT);
  // Dates are checked below, so that the error can give them.
  X509_STORE_CTX_set_flags(check.get(), X509_V_FLAG_NO_CHECK_TIME);
  if (X509_verify_cert(check.get()) != 1) {
    ERR_clear_error();
    const int error = X509_STORE_CTX_get_error(check.get());
    return absl::UnauthenticatedError(absl::StrCat(
        "the certificate of '", certificate.name, "' ",
        error == X509_V_ERR_INVALID_PURPOSE
            ? "is not for TLS clients"
            : absl::StrCat("was not issued by this cluster's authority (",
                           X509_verify_cert_error_string(error), ")")));
  }
  const STACK_OF(X509)* path = X509_STORE_CTX_get0_chain(check.get());
  for (int i = 0; i < sk_X509_num(path); ++i) {
    const Certificate step = Describe(*sk_X509_value(path, i));
    RETURN_IF_ERROR(step.CheckDates(now));
    certificate.expires = std::min(certificate.expires, step.expires);
  }
  return certificate;
}

absl::StatusOr<std::string> ReadCertificates(const std::string& path) {
  ASSIGN_OR_RETURN(std::string pem, ReadTextFile(path));
  if (!ParseCertificates(pem).empty()) return pem;
  return absl::InvalidArgumentError(
      absl::StrCat(path, ": it is not a PEM certificate, or is damaged"));
}

absl::StatusOr<KeyPair> ReadKeyPair(const std::string& certificate_path,
                                    const std::string& key_path) {
  KeyPair pair;
  ASSIGN_OR_RETURN(pair.certificate_pem, ReadCertificates(certificate_path));
  ASSIGN_OR_RETURN(pair.key_pem, ReadTextFile(key_path));
  const Owned<EVP_PKEY> key = ParseKey(pair.key_pem);
  if (key == nullptr) {
    return absl::InvalidArgumentError(absl::StrCat(
        key_path, ": it is not a PEM private key, or has a password"));
  }
  const std::vector<Owned<X509>> chain =
      ParseCertificates(pair.certificate_pem);
  if (X509_check_private_key(chain[0].get(), key.get()) != 1) {
    ERR_clear_error();
    return absl::InvalidArgumentError(
        absl::StrCat(key_path, ": it is not the key of ", certificate_path));
  }
  pair.certificate = Describe(*chain[0]);
  RETURN_IF_ERROR(
      Annotate(pair.certificate.CheckDates(absl::Now()), certificate_path));
  return pair;
}

std::string FormatUtc(absl::Time time) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S UTC", time, absl::UTCTimeZone());
}

}  // namespace segue::security
