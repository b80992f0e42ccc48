cc_test(
    name = "membership_test",
    srcs = ["membership_test.cc"],
    deps = [
        "//common/kv:memory_store",
        "//coordinator/membership",
        "//third_party:gtest",
    ],
)
