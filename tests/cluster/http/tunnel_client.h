// The client's end of a tunnel that runs over one GET and POSTs.
#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <map>
#include <nlohmann/json.hpp>
#include <string>

#include "common/http/tunnel_frames.h"
#include "common/mp4/bytes.h"
#include "tools/system/http_client.h"

namespace segue::http {

class TunnelClient {
 public:
  explicit TunnelClient(const std::string& url, const std::string& query = "")
      : down_(url), up_(url) {
    down_.Send("GET", "/v1/tunnel" + query);
    carrier_ = down_.ReadHead();
    EXPECT_TRUE(ReadUntil([this] { return !replies_[0].body.empty(); }));
  }

  // Sends the POSTs to another node from now on.
  void PostTo(const std::string& url) { up_ = Client(url); }

  Reply Post(const std::string& frames) {
    return up_.Post("/v1/tunnel/" + replies_[0].body, frames);
  }

  // Returns the request's id.
  uint32_t Send(const std::string& method, const std::string& target,
                const std::string& body = "",
                const std::string& authorization = "") {
    const nlohmann::json frame = {{"id", ++requests_},
                                  {"method", method},
                                  {"target", target},
                                  {"authorization", authorization},
                                  {"body", body}};
    EXPECT_EQ(Post(frame.dump()).status, 204);
    return requests_;
  }

  Reply Ask(const std::string& method, const std::string& target,
            const std::string& body = "",
            const std::string& authorization = "") {
    const uint32_t id = Send(method, target, body, authorization);
    EXPECT_TRUE(ReadUntil([&] { return replies_[id].whole; })) << target;
    return replies_[id];
  }

  // As much of the reply as has been read.
  const Reply& reply(uint32_t id) { return replies_[id]; }

  // Returns false if the tunnel closes first.
  bool ReadUntil(const std::function<bool()>& condition) {
    while (!condition()) {
      if (!TakeFrame() && !down_.ReadMore(carrier_)) return false;
    }
    return true;
  }

 private:
  bool TakeFrame() {
    mp4::ByteReader in(carrier_.body);
    const auto kind = static_cast<FrameKind>(in.U8());
    const uint32_t id = in.U32();
    const std::string payload(in.Bytes(in.U32()));
    if (!in.ok()) return false;
    carrier_.body = std::string(in.rest());
    Reply& reply = replies_[id];
    if (kind == FrameKind::kHead) {
      const nlohmann::json head = nlohmann::json::parse(payload);
      reply.status = head["status"];
      reply.headers = head.value("headers", Fields());
    } else {
      reply.body += payload;
    }
    reply.whole = kind == FrameKind::kEnd;
    return true;
  }

  Client down_;
  Client up_;
  Reply carrier_;
  // The body of reply 0 is the tunnel's id.
  std::map<uint32_t, Reply> replies_;
  uint32_t requests_ = 0;
};

}  // namespace segue::http
