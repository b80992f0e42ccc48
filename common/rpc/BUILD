cc_library(
    name = "rpc",
    srcs = [
        "channel.cc",
        "codec.cc",
        "server.cc",
        "transport.cc",
        "transport.h",
    ],
    hdrs = [
        "channel.h",
        "codec.h",
        "server.h",
        "stream.h",
    ],
    visibility = ["//visibility:public"],
    deps = [
        "//common:event_loop",
        "//common:layout",
        "//common:listen_address",
        "//common:status",
        "//third_party:grpc",
    ],
)
