// Links, tokens, folders of credentials and the Authorizer.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <filesystem>
#include <functional>
#include <random>

#include "absl/time/clock.h"
#include "common/runtime/file.h"
#include "common/security/authorizer.h"
#include "tests/common/security/sample_credentials.h"
#include "tools/cluster/certificate_authority.h"

namespace segue::security {
namespace {

using testing::HasSubstr;
using testing::Not;
using Kind = SignedToken::Kind;

constexpr absl::Time kNow = absl::FromUnixSeconds(1'800'000'000);
constexpr absl::Duration kHour = absl::Hours(1);

SigningKeys Keys() {
  return {
      {std::string(32, 'l')}, {std::string(32, 't')}, {std::string(32, 'u')}};
}

std::string Message(const absl::Status& status) {
  return std::string(status.message());
}

TEST(SignedTokenTest, HasTheDocumentedForm) {
  // printf v1.clip.Zm9yZXN0.1800003600 | openssl dgst -sha256 -hmac lll...
  EXPECT_EQ(Sign({Kind::kClip, "forest", kNow + kHour}, Keys()),
            "v1.clip.Zm9yZXN0.1800003600."
            "74fd1e42207e75cd102271aad636ee4155c5dfe802eeb39e850eb47d2c379773");
}

TEST(SignedTokenTest, AnyTokenComesBackAsSignedAndNoChangedOneIsTaken) {
  std::mt19937 random(1);
  for (int round = 0; round < 300; ++round) {
    SignedToken token{static_cast<Kind>(random() % 5),
                      std::string(random() % 256, 0),
                      kNow + absl::Seconds(1 + random() % 1'000'000'000)};
    for (char& c : token.name) c = static_cast<char>(random());
    const std::string text = Sign(token, Keys());
    const absl::StatusOr<SignedToken> back =
        VerifySignedToken(text, Keys(), kNow);
    ASSERT_TRUE(back.ok()) << back.status();
    EXPECT_TRUE(back->kind == token.kind && back->name == token.name &&
                back->expires == token.expires);
    EXPECT_THAT(
        Message(VerifySignedToken(text, Keys(), token.expires).status()),
        HasSubstr("expired on"));
    for (int change = 0; change < 30; ++change) {
      std::string changed = text;
      changed.replace(random() % (text.size() + 1), random() % 3, random() % 3,
                      static_cast<char>(random()));
      EXPECT_EQ(VerifySignedToken(changed, Keys(), kNow).ok(), changed == text);
    }
  }
}

TEST(SignedTokenTest, ALinkKeyCannotMakeAToken) {
  const SigningKeys site{.tokens = Keys().links};
  EXPECT_THAT(
      Message(VerifySignedToken(Sign({Kind::kOperator, "", kNow + kHour}, site),
                                Keys(), kNow)
                  .status()),
      HasSubstr("token.key"));
}

TEST(SignedTokenTest, AnExpiryInMillisecondsIsRefused) {
  const SignedToken token{Kind::kClip, "a",
                          absl::FromUnixSeconds(1'800'000'000'000)};
  EXPECT_THAT(
      Message(VerifySignedToken(Sign(token, Keys()), Keys(), kNow).status()),
      HasSubstr("in seconds"));
}

TEST(SignedTokenTest, AnOldKeyVerifiesUntilItIsTakenOut) {
  const std::string old = Sign({Kind::kStory, "a", kNow + kHour}, Keys());
  const std::string fresh(40, 'n');
  EXPECT_TRUE(VerifySignedToken(
                  old, {*ParseKeys(fresh + "\r\n\n" + Keys().links[0])}, kNow)
                  .ok());
  EXPECT_FALSE(VerifySignedToken(old, {*ParseKeys(fresh)}, kNow).ok());
}

TEST(AccessScopeTest, CoversWhatItsLinksNameAndNothingElse) {
  const absl::Time later = absl::Now() + kHour;
  const AccessScope scope{.links = {{{Kind::kClip, "a", later}, "to a"},
                                    {{Kind::kClip, "old", absl::Now()}},
                                    {{Kind::kStory, "tale", later},
                                     "to the tale",
                                     std::make_shared<std::set<std::string>>(
                                         std::set<std::string>{"b"})}}};
  EXPECT_TRUE(scope.CheckClip("a").ok() && scope.CheckClip("b").ok() &&
              scope.CheckStory("tale").ok());
  for (const absl::Status& other :
       {scope.CheckClip("ab"), scope.CheckClip(""), scope.CheckClip("tale"),
        scope.CheckStory("a"), scope.CheckStory("b"),
        AccessScope().CheckClip("a")}) {
    EXPECT_TRUE(absl::IsPermissionDenied(other)) << other;
  }
  EXPECT_TRUE(absl::IsUnauthenticated(scope.CheckClip("old")));
  EXPECT_TRUE(absl::IsUnauthenticated(
      AccessScope::Everything(absl::Now()).CheckClip("a")));
  EXPECT_EQ(scope.LinkTo("b"), "to the tale");
}

TEST(CredentialsTest, EachFaultInAFolderIsNamed) {
  const std::string authority = SampleFolder();
  const std::string sibling = Issue(authority, kAnyNode);
  const std::string foreign = Issue(SampleFolder(), kAnyNode);
  const std::string expired = Issue(authority, kAnyNode, -kHour);
  const auto text = [](const std::string& path) { return *ReadFile(path); };
  const std::string good = text(sibling + "/cert.pem");
  const struct {
    // New contents by file; none removes it.
    std::vector<std::pair<std::string, std::string>> changes;
    std::string cause;
  } faults[] = {
      {{{"cert.pem", ""}}, "`segue certs` makes"},
      {{{"ca.pem", ""}}, "ca.pem"},
      {{{"key.pem", ""}}, "key.pem"},
      {{{"cert.pem", good.substr(0, 300)}}, "cert.pem: it is not a PEM cert"},
      {{{"key.pem", good}}, "key.pem: it is not a PEM private key"},
      {{{"cert.pem", good}}, "key.pem: it is not the key of"},
      {{{"ca.pem", text(foreign + "/ca.pem")}}, "not issued by this cluster's"},
      {{{"cert.pem", text(expired + "/cert.pem")},
        {"key.pem", text(expired + "/key.pem")}},
       "cert.pem: the certificate of 'sample' expired on 2"},
      {{{"viewer-cert.pem", good}}, "viewer-key.pem"},
      {{{"link.key", "hunter2"}}, "link.key: key 1 is shorter than 32"},
  };
  for (const auto& [changes, cause] : faults) {
    const std::string folder = Issue(authority, kAnyNode);
    ASSERT_TRUE(Credentials::Load(folder).ok());
    for (const auto& [file, contents] : changes) {
      const std::filesystem::path path = std::filesystem::path(folder) / file;
      std::filesystem::remove(path);
      if (!contents.empty()) {
        ASSERT_TRUE(WriteSecret(path, contents).ok());
      }
    }
    const std::string error = Message(Credentials::Load(folder).status());
    EXPECT_THAT(error, HasSubstr(cause));
    EXPECT_THAT(error, Not(HasSubstr("hunter2")));
  }
  for (const char* secret : {"/key.pem", "/link.key", "/token.key"}) {
    const std::string folder = Issue(authority, kAnyNode);
    chmod((folder + secret).c_str(), 0644);
    EXPECT_THAT(Message(Credentials::Load(folder).status()),
                HasSubstr("every user can read"));
  }
}

TEST(AuthorityTest, RenewsItsOwnFoldersAndLeavesOthersAlone) {
  const std::string own = SampleFolder();
  const CertificateAuthority authority = *CertificateAuthority::Open(own);
  const Certificate subject{"renewed",
                            kStorage,
                            {"::1", "a.example"},
                            absl::Now() - kHour,
                            absl::Now() + kHour};
  const std::string expired = Issue(own, kStorage, -kHour);
  ASSERT_TRUE(authority.Issue(subject, expired).ok());
  const Credentials renewed = Credentials::Load(expired).value();
  EXPECT_EQ(renewed.own.certificate.hosts, subject.hosts);
  EXPECT_TRUE(renewed.keys.links.empty());

  const std::string foreign = Issue(SampleFolder(), kStorage);
  EXPECT_FALSE(authority.Issue(subject, foreign).ok());
  EXPECT_EQ(Credentials::Load(foreign)->own.certificate.name, "sample");
  EXPECT_FALSE(authority.Issue(subject, own).ok());
  EXPECT_FALSE(CertificateAuthority::Open(foreign).ok());
  for (const char* host : {"", "a b", "a:7000", "[::1]", "10.0.0", "a,DNS:b"}) {
    EXPECT_FALSE(CheckHost(host).ok()) << host;
  }
}

TEST(AuthorityTest, GivesTheUploadKeyOnlyToOperatorsAndIngestProcesses) {
  const std::string own = SampleFolder();
  const CertificateAuthority authority = *CertificateAuthority::Open(own);
  // An authority from before there were upload tokens has no key for them.
  ASSERT_TRUE(std::filesystem::remove(own + "/upload.key"));
  const auto keys_in = [](const std::string& folder) {
    return LoadSigningKeys(folder).value().uploads;
  };
  const std::string ingest = Issue(own, kIngest | kStorage);
  ASSERT_EQ(keys_in(own).size(), 1);
  EXPECT_EQ(keys_in(ingest), keys_in(own));
  EXPECT_EQ(keys_in(Issue(own, kOperator)), keys_in(own));
  for (const Roles roles :
       {kCoordinator, kStorage, kNetwork, kAnyNode, kNetwork | kIngest}) {
    EXPECT_THAT(keys_in(Issue(own, roles)), testing::IsEmpty()) << roles;
  }
  // A folder that is given to a network node loses the key.
  ASSERT_TRUE(authority
                  .Issue({"edge",
                          kNetwork,
                          {"::1"},
                          absl::Now() - kHour,
                          absl::Now() + kHour},
                         ingest)
                  .ok());
  EXPECT_THAT(keys_in(ingest), testing::IsEmpty());
}

TEST(AuthorityTest, MakesALocalUploadKeyOnceAndKeepsItPrivate) {
  namespace fs = std::filesystem;
  const std::string folder = SampleFolder();
  const std::vector<std::string> keys = EnsureUploadKey(folder).value();
  EXPECT_EQ(keys.size(), 1);
  EXPECT_EQ(EnsureUploadKey(folder).value(), keys);
  EXPECT_EQ(fs::status(folder + "/upload.key").permissions(),
            fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_EQ(std::distance(fs::directory_iterator(folder), {}), 1);
}

TEST(AuthorizerTest, ListensBeyondLoopbackOnlyWithCredentialsOrWhenToldTo) {
  const Authorizer plain({});
  const Authorizer insecure({.insecure = true});
  const Authorizer secured({std::make_shared<Credentials>(
      *Credentials::Load(Issue(SampleFolder(), kAnyNode)))});
  for (const char* host : {"127.0.0.1", "127.8.9.1", "[::1]", "localhost"}) {
    EXPECT_TRUE(plain.CheckMayListen({host, 1}).ok()) << host;
  }
  for (const char* host : {"0.0.0.0", "[::]", "192.0.2.1", "[2001:db8::1]"}) {
    EXPECT_THAT(Message(plain.CheckMayListen({host, 1})),
                HasSubstr("--insecure"));
    EXPECT_TRUE(insecure.CheckMayListen({host, 1}).ok());
    EXPECT_TRUE(secured.CheckMayListen({host, 1}).ok());
  }
}

}  // namespace
}  // namespace segue::security
