# Without //third_party:allocator, since TimedPolicy asks glibc about the heap.
cc_binary(
    name = "compare",
    srcs = ["main.cc"],
    visibility = ["//tests:__subpackages__"],
    deps = ["//tools/bench/compare:commands"],
)
