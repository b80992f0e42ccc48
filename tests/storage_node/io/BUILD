cc_test(
    name = "disk_worker_test",
    srcs = ["disk_worker_test.cc"],
    deps = [
        "//storage_node/io:disk_worker",
        "//third_party:gtest",
    ],
)
