sh_library(
    name = "harness",
    testonly = True,
    srcs = ["harness.py"],
    data = ["//tools:segue"],
    visibility = ["//tests/compatibility:__pkg__"],
)

sh_library(
    name = "machines",
    testonly = True,
    srcs = [
        "machine.sh",
        "machines.py",
        "systemctl.py",
    ],
    data = ["//:deb"],
    tags = ["manual"],
    deps = [":harness"],
)

sh_test(
    name = "servers_test",
    srcs = ["servers_test.py"],
    deps = [":harness"],
)

sh_test(
    name = "story_stats_test",
    srcs = ["story_stats_test.py"],
    deps = [":harness"],
)

sh_test(
    name = "manual_test",
    srcs = ["manual_test.py"],
    data = [
        "//:docs",
        "//:packaging",
        "//examples:jump",
        "//examples:sources",
        "//proto:sources",
    ],
    deps = [":harness"],
)

sh_test(
    name = "mounts_test",
    srcs = ["mounts_test.py"],
    data = ["//:packaging"],
    deps = [":harness"],
)

# It reads the whole checkout, so its result is never cached.
sh_test(
    name = "links_test",
    srcs = ["links_test.py"],
    tags = [
        "external",
        "local",
    ],
)

# These need the package or the archive, so tools/test.sh asks for them by name.
# Those tagged "local" change user and make namespaces, which Bazel's sandbox
# does not allow.
test_suite(
    name = "package",
    tags = ["manual"],
    tests = [
        ":deployment_test",
        ":package_test",
        ":portable_test",
    ],
)

sh_test(
    name = "package_test",
    size = "large",
    srcs = ["package_test.py"],
    data = ["//:deb_inputs"],
    tags = [
        "local",
        "manual",
    ],
    deps = [":machines"],
)

sh_test(
    name = "deployment_test",
    size = "large",
    srcs = ["deployment_test.py"],
    data = ["//:docs"],
    tags = [
        "local",
        "manual",
    ],
    deps = [":machines"],
)

sh_test(
    name = "portable_test",
    srcs = ["portable_test.py"],
    data = ["//:portable"],
    tags = ["manual"],
    deps = [":harness"],
)
