cc_test(
    name = "rocks_store_test",
    srcs = ["rocks_store_test.cc"],
    deps = [
        "//common/kv:record_store",
        "//third_party:gtest",
        "//tools/system:interrupt",
    ],
)
