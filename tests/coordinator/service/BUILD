cc_test(
    name = "status_service_test",
    srcs = ["status_service_test.cc"],
    deps = [
        "//coordinator/scheduling:segue_policy",
        "//coordinator/service:status_service",
        "//tests/coordinator/replication:sample_cluster",
        "//third_party:gtest",
    ],
)

cc_test(
    name = "room_test",
    srcs = ["room_test.cc"],
    deps = [
        "//coordinator/service:room",
        "//third_party:gtest",
    ],
)
