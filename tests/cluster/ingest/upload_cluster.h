// A real cluster, with the requests that an uploader makes of it.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/media/sample_media.h"
#include "tools/system/http_client.h"

namespace segue {

class UploadCluster : public TestCluster {
 public:
  using Fields = http::Fields;
  using Reply = http::Reply;

  explicit UploadCluster(const std::string& flags = "")
      : TestCluster(flags),
        token_(absl::StripAsciiWhitespace(Must({"token", "--upload"}))) {
    AwaitIngest();
  }

  void AwaitIngest() const {
    EXPECT_TRUE(
        Eventually([this] { return Ask("GET", "/v1/jobs").status == 200; }));
  }

  Reply Ask(const std::string& method, const std::string& target,
            const std::string& body = "", Fields headers = {}) const {
    headers.emplace_back("Authorization", "Bearer " + token_);
    http::Client client(HttpUrl());
    client.Send(method, target, headers, body);
    return method == "HEAD" ? client.ReadHead() : client.Read();
  }

  // Sends `start` of a body that claims `length` bytes, and stays connected.
  http::Client Begin(const std::string& method, const std::string& target,
                     size_t length, const std::string& start,
                     const Fields& headers = {}) const {
    std::string head =
        absl::StrCat(method, " ", target, " HTTP/1.1\r\nHost: localhost\r\n",
                     "Authorization: Bearer ", token_, "\r\n",
                     length > 0 ? absl::StrCat("Content-Length: ", length)
                                : "Transfer-Encoding: chunked",
                     "\r\n");
    for (const auto& [name, value] : headers) {
      absl::StrAppend(&head, name, ": ", value, "\r\n");
    }
    http::Client client(HttpUrl());
    client.SendBytes(absl::StrCat(head, "\r\n", start));
    return client;
  }

  // Returns the job's id.
  std::string Put(const std::string& name, const std::string& bytes) const {
    const Reply reply = Ask("PUT", "/v1/clips/" + name, bytes);
    EXPECT_EQ(reply.status, 202) << reply.body;
    return nlohmann::json::parse(reply.body).value("id", "none");
  }

  Reply CreateUpload(const std::string& file_name, size_t length) const {
    return Ask(
        "POST", "/v1/uploads", "",
        {Tus(),
         {"Upload-Length", absl::StrCat(length)},
         {"Upload-Metadata", "filename " + absl::Base64Escape(file_name)}});
  }
  static Fields::value_type Tus() { return {"Tus-Resumable", "1.0.0"}; }
  static Fields PatchAt(size_t offset) {
    return {Tus(),
            {"Content-Type", "application/offset+octet-stream"},
            {"Upload-Offset", absl::StrCat(offset)}};
  }
  static std::string IdOf(const Reply& reply) {
    return nlohmann::json::parse(reply.body).value("id", "none");
  }

  nlohmann::json Job(const std::string& id) const {
    return nlohmann::json::parse(Ask("GET", "/v1/jobs/" + id).body);
  }
  nlohmann::json Jobs() const {
    return nlohmann::json::parse(Ask("GET", "/v1/jobs").body)["jobs"];
  }
  nlohmann::json AwaitEnd(const std::string& id) const {
    nlohmann::json job;
    EXPECT_TRUE(Eventually([&] {
      job = Job(id);
      return job["state"] == "done" || job["state"] == "failed";
    })) << job;
    return job;
  }

  bool Has(const std::string& clip) const {
    return Ask("GET", "/v1/clips/" + clip).status == 200;
  }
  std::vector<std::string> FramesOf(const std::string& clip) const {
    const std::string path = SamplePath("got.mp4");
    Must({"get", clip, "-o", path});
    return DecodeVideo(path).hashes;
  }
  bool ScratchIsEmpty() const {
    return std::filesystem::is_empty(dir() + "/ingest-0/ingest-scratch");
  }

 private:
  const std::string token_;
};

MATCHER_P2(Answers, status, text, "") {
  *result_listener << arg.status << " " << arg.body;
  return arg.status == status && arg.body.find(text) != std::string::npos;
}

}  // namespace segue
