cc_test(
    name = "rpc_test",
    srcs = [
        "codec_test.cc",
        "handshake_faults_test.cc",
    ],
    deps = [
        "//common/rpc",
        "//common/runtime:event_loop",
        "//common/runtime:file_pages",
        "//proto:storage",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "resolver_test",
    srcs = ["resolver_test.cc"],
    deps = [
        "//common/rpc",
        "//common/runtime:event_loop",
        "//common/runtime:file",
        "//proto:storage",
        "//third_party:gtest",
    ],
)
