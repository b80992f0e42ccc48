cc_test(
    name = "disk_test",
    srcs = ["disk_test.cc"],
    deps = [
        "//storage_node:disk_arm",
        "//storage_node:extent_allocator",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "chunk_store_test",
    srcs = [
        "chunk_store_test.cc",
        "power_loss.h",
    ],
    deps = [
        "//storage_node:chunk_store",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "calibration_test",
    srcs = ["calibration_test.cc"],
    deps = [
        "//storage_node:disk",
        "//third_party:gtest",
    ],
)
