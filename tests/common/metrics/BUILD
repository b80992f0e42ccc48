cc_test(
    name = "capacity_test",
    size = "small",
    srcs = [
        "capacity_meter_test.cc",
        "machine_test.cc",
    ],
    deps = [
        "//common/metrics:capacity_meter",
        "//common/metrics:machine",
        "//common/runtime:file",
        "//third_party:gtest",
    ],
)
