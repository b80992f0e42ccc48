// Conditional and range requests (RFC 9110, sections 13 and 14).
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/time/time.h"
#include "common/http/message.h"

namespace segue::http {

// Describes the bytes that a URL serves.
struct Resource {
  std::string content_type;
  int64_t bytes = 0;
  // The entity tag, without quotes. It changes whenever the bytes do.
  std::string etag;
  std::optional<absl::Time> modified;
};

// How to answer a GET or HEAD of a resource.
struct Selection {
  // Whether the answer is `head` followed by `length` bytes from `offset`. If
  // not, it is `head` alone: 304, 412 or 416.
  bool has_content() const { return head.status == 200 || head.status == 206; }

  Response head;
  int64_t offset = 0;
  int64_t length = 0;
};

// A request for several ranges, or in an unknown unit, gets all the bytes.
Selection Select(const Request& request, const Resource& resource);

// As Select(), but returns the response with its body, cut from `content`.
Response SelectFrom(const Request& request, Resource resource,
                    const absl::Cord& content);

// Makes an entity tag from the size and checksum of `content`.
std::string ContentTag(absl::string_view content);

// "Sun, 06 Nov 1994 08:49:37 GMT"
std::string FormatDate(absl::Time time);

}  // namespace segue::http
