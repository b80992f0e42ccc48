cc_test(
    name = "runtime_test",
    size = "small",
    srcs = [
        "codec_test.cc",
        "event_loop_test.cc",
        "file_pages_test.cc",
        "handshake_faults_test.cc",
    ],
    deps = [
        "//common:event_loop",
        "//common:file_pages",
        "//common/rpc",
        "//proto:storage",
        "//third_party:gtest",
    ],
)
