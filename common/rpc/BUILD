load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

cc_library(
    name = "heartbeat",
    srcs = ["heartbeat.cc"],
    hdrs = ["heartbeat.h"],
    deps = [
        ":rpc",
        "//common/runtime:log",
        "//common/runtime:log_dedup",
        "//common/security:authorizer",
        "//proto:coordinator",
    ],
)

cc_library(
    name = "rpc",
    srcs = [
        "access.cc",
        "channel.cc",
        "codec.cc",
        "handshake_faults.cc",
        "health.cc",
        "health.h",
        "peer.cc",
        "peer.h",
        "poller.cc",
        "poller.h",
        "server.cc",
        "tls.cc",
        "tls.h",
        "transport.cc",
        "transport.h",
    ],
    hdrs = [
        "access.h",
        "channel.h",
        "codec.h",
        "handshake_faults.h",
        "network.h",
        "server.h",
        "stream.h",
    ],
    deps = [
        "//common/model:layout",
        "//common/runtime:event_loop",
        "//common/runtime:listen_address",
        "//common/runtime:log",
        "//common/runtime:status",
        "//common/security:authorizer",
        "//common/security:handshake_diagnosis",
        "//third_party:grpc",
    ],
)
