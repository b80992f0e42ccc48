cc_test(
    name = "fault_simulator_test",
    size = "medium",
    srcs = ["fault_simulator_test.cc"],
    deps = [
        "//third_party:gtest",
        "//tools/sim/faults:fault_simulator",
    ],
)
