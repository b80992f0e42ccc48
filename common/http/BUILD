load("//tools:cold.bzl", "COLD")

package(default_visibility = ["//visibility:public"])

cc_library(
    name = "conditions",
    srcs = ["conditions.cc"],
    hdrs = ["conditions.h"],
    deps = [
        ":message",
        "//common:crc32c",
    ],
)

cc_library(
    name = "error_json",
    srcs = ["error_json.cc"],
    hdrs = ["error_json.h"],
    copts = COLD,
    visibility = ["//visibility:private"],
    deps = [
        "//third_party:absl",
        "//third_party:json",
    ],
)

cc_library(
    name = "exchange",
    srcs = ["exchange.cc"],
    hdrs = ["exchange.h"],
    deps = [
        ":message",
        "//common/security:pass",
    ],
)

cc_library(
    name = "listener",
    srcs = [
        "connection.cc",
        "connection.h",
        "listener.cc",
        "request_parser.cc",
        "request_parser.h",
        "socket.cc",
        "socket.h",
    ],
    hdrs = ["listener.h"],
    deps = [
        ":conditions",
        ":exchange",
        "//common:event_loop",
        "//common:file_pages",
        "//common:listen_address",
        "//common:log",
        "//common/security:guard",
        "//common/security:tls_server",
        "//third_party:boost",
    ],
)

cc_library(
    name = "message",
    srcs = ["message.cc"],
    hdrs = ["message.h"],
    deps = [
        ":error_json",
        "//common:status",
    ],
)

cc_library(
    name = "router",
    srcs = ["router.cc"],
    hdrs = ["router.h"],
    deps = [
        ":exchange",
        "//common/security:guard",
    ],
)

cc_library(
    name = "server",
    srcs = ["server.cc"],
    hdrs = ["server.h"],
    copts = COLD,
    deps = [
        ":listener",
        ":router",
    ],
)
