#include "common/security/revocation.h"

#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/x509.h>

#include <algorithm>
#include <filesystem>
#include <memory>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "common/security/openssl.h"

namespace segue::security {
namespace {

constexpr absl::string_view kVersion = "v1";
// Enough for the longest name, signed with an RSA key of 8,192 bits.
constexpr size_t kMaxLineBytes = 3000;

using DigestContext = std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)>;

const unsigned char* Bytes(absl::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

bool IsSigned(absl::string_view claim, absl::string_view encoded_signature,
              absl::string_view authority_pem) {
  std::string signature;
  if (!absl::WebSafeBase64Unescape(encoded_signature, &signature)) return false;
  const bool verified = std::ranges::any_of(
      ParseCertificates(authority_pem), [&](const Owned<X509>& authority) {
        const DigestContext context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
        return EVP_DigestVerifyInit(context.get(), nullptr, nullptr, nullptr,
                                    X509_get0_pubkey(authority.get())) == 1 &&
               EVP_DigestVerify(context.get(), Bytes(signature),
                                signature.size(), Bytes(claim),
                                claim.size()) == 1;
      });
  ERR_clear_error();
  return verified;
}

absl::StatusOr<Revocation> Parse(absl::string_view line) {
  const std::vector<absl::string_view> parts =
      absl::StrSplit(line.substr(0, kMaxLineBytes), '.');
  Revocation revocation;
  int64_t seconds = 0;
  if (line.size() > kMaxLineBytes || parts.size() != 5 ||
      parts[0] != kVersion || (parts[1] != "serial" && parts[1] != "name") ||
      !absl::WebSafeBase64Unescape(parts[2], &revocation.subject) ||
      !absl::SimpleAtoi(parts[3], &seconds)) {
    return absl::InvalidArgumentError(
        "a revocation is damaged, or is from a newer release");
  }
  if (parts[1] == "name") revocation.kind = Revocation::Kind::kName;
  revocation.time = absl::FromUnixSeconds(seconds);
  return revocation;
}

}  // namespace

std::string Sign(const Revocation& revocation, const KeyPair& authority) {
  const std::string claim = absl::StrCat(
      kVersion,
      revocation.kind == Revocation::Kind::kName ? ".name." : ".serial.",
      absl::WebSafeBase64Escape(revocation.subject), ".",
      absl::ToUnixSeconds(revocation.time));
  const Owned<EVP_PKEY> key = ParseKey(authority.key_pem);
  SEGUE_CHECK(key != nullptr);
  const DigestContext context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  size_t size = EVP_PKEY_get_size(key.get());
  std::string signature(size, '\0');
  // A null digest selects the key's default.
  SEGUE_CHECK(EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr,
                                 key.get()) == 1 &&
              EVP_DigestSign(context.get(),
                             reinterpret_cast<unsigned char*>(signature.data()),
                             &size, Bytes(claim), claim.size()) == 1);
  signature.resize(size);
  return absl::StrCat(claim, ".", absl::WebSafeBase64Escape(signature));
}

absl::Status RevocationList::Add(absl::string_view line,
                                 absl::string_view authority_pem) {
  ASSIGN_OR_RETURN(const Revocation revocation, Parse(line));
  const absl::string_view claim = line.substr(0, line.rfind('.'));
  if (entries_.contains(claim)) return absl::OkStatus();
  if (!IsSigned(claim, line.substr(claim.size() + 1), authority_pem)) {
    return absl::PermissionDeniedError(
        "a revocation was not signed by this cluster's authority");
  }
  if (entries_.size() >= kMaxSize) {
    return absl::ResourceExhaustedError(
        absl::StrCat("an authority can make at most ", kMaxSize,
                     " revocations; make a new authority"));
  }
  entries_.emplace(claim, Entry{revocation, std::string(line)});
  absl::Time& latest = (revocation.kind == Revocation::Kind::kName
                            ? names_
                            : serials_)[revocation.subject];
  latest = std::max(latest, revocation.time);
  checksum_ += Crc32c(claim);
  return absl::OkStatus();
}

absl::Status RevocationList::AddFile(const std::string& path,
                                     absl::string_view authority_pem) {
  std::error_code unreachable;
  if (!std::filesystem::exists(path, unreachable)) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  for (const absl::string_view line :
       absl::StrSplit(text, '\n', absl::SkipWhitespace())) {
    const absl::Status added = Add(line, authority_pem);
    if (!absl::IsPermissionDenied(added))
      RETURN_IF_ERROR(Annotate(added, path));
  }
  return absl::OkStatus();
}

absl::Status RevocationList::Check(const Certificate& certificate) const {
  absl::Time revoked = RevokedBefore(certificate.name);
  if (const auto found = serials_.find(certificate.serial);
      found != serials_.end()) {
    revoked = found->second;
  } else if (certificate.begins >= revoked) {
    return absl::OkStatus();
  }
  return absl::UnauthenticatedError(
      absl::StrCat("the certificate of '", certificate.name,
                   "' was revoked on ", FormatUtc(revoked)));
}

absl::Time RevocationList::RevokedBefore(const std::string& name) const {
  const auto found = names_.find(name);
  return found == names_.end() ? absl::InfinitePast() : found->second;
}

std::vector<Revocation> RevocationList::All() const {
  std::vector<Revocation> all;
  all.reserve(entries_.size());
  for (const auto& [claim, entry] : entries_) all.push_back(entry.revocation);
  return all;
}

std::vector<std::string> RevocationList::Lines() const {
  std::vector<std::string> lines;
  lines.reserve(entries_.size());
  for (const auto& [claim, entry] : entries_) lines.push_back(entry.line);
  return lines;
}

std::string RevocationList::Text() const {
  std::string text;
  for (const auto& [claim, entry] : entries_) {
    absl::StrAppend(&text, entry.line, "\n");
  }
  return text;
}

}  // namespace segue::security
