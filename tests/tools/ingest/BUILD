cc_test(
    name = "ingest_parts_test",
    size = "small",
    srcs = ["ingest_parts_test.cc"],
    deps = [
        "//third_party:gtest",
        "//tools/ingest:title_options",
        "//tools/system:confinement",
        "//tools/system:scratch_dir",
        "//tools/system:subprocess",
    ],
)
