cc_test(
    name = "link_simulator_test",
    srcs = ["link_simulator_test.cc"],
    deps = [
        "//third_party:gtest",
        "//tools/sim/links:link_simulator",
    ],
)
