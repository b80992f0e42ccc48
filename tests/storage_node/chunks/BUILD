cc_test(
    name = "chunk_store_test",
    srcs = [
        "chunk_store_test.cc",
        "power_loss.h",
    ],
    deps = [
        "//storage_node/chunks:chunk_store",
        "//third_party:gtest",
    ],
)
