load("//tools:cold.bzl", "COLD")

ENV = {"PYTHONPATH": "tests/install"}

sh_library(
    name = "recorder",
    testonly = True,
    srcs = [
        "interface.py",
        "stored.py",
    ],
    deps = ["//tests/install:harness"],
)

sh_binary(
    name = "record",
    testonly = True,
    srcs = ["record.py"],
    env = ENV,
    deps = [":recorder"],
)

# The archives name the ports that their servers had. With a loopback of its
# own, the test cannot reach another program that has one of them now.
sh_test(
    name = "stored_test",
    srcs = ["stored_test.py"],
    data = glob(["releases/*/stored.tar.xz"]),
    env = ENV,
    tags = ["block-network"],
    deps = [":recorder"],
)

sh_test(
    name = "interface_test",
    srcs = ["interface_test.py"],
    args = ["Program"],
    data = glob(["releases/*/interface.txt"]) + [
        "//:docs",
        "//proto:sources",
    ],
    env = ENV,
    deps = [":recorder"],
)

# It reads the checkout, so its result is never cached.
sh_test(
    name = "scripts_test",
    srcs = ["interface_test.py"],
    args = ["Scripts"],
    data = glob(["releases/*/interface.txt"]),
    env = ENV,
    tags = [
        "external",
        "local",
    ],
    deps = [":recorder"],
)

# It passes if it compiles and links.
cc_test(
    name = "client_test",
    srcs = ["client_user.cc"],
    copts = COLD,
    deps = ["//client:viewer"],
)
