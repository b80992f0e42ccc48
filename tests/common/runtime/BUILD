cc_test(
    name = "runtime_test",
    size = "small",
    srcs = [
        "event_loop_test.cc",
        "file_pages_test.cc",
        "handshake_faults_test.cc",
    ],
    deps = [
        "//common:event_loop",
        "//common:file_pages",
        "//common/rpc",
        "//third_party:gtest",
    ],
)
