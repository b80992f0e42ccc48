cc_test(
    name = "read_job_test",
    srcs = ["read_job_test.cc"],
    deps = [
        "//storage_node/io:disk_file",
        "//storage_node/io:disk_worker",
        "//storage_node/service:read_job",
        "//third_party:gtest",
    ],
)
