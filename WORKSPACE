workspace(name = "segue")

load("//third_party:pkg_config.bzl", "pkg_config")

pkg_config(
    name = "absl_system",
    packages = [
        "absl_cord",
        "absl_flat_hash_map",
        "absl_statusor",
        "absl_str_format",
        "absl_strings",
        "absl_synchronization",
        "absl_time",
    ],
)

# Bazel's built-in workspace would download these three. Segue needs only the
# native rules, so small stand-ins keep the build offline.
local_repository(
    name = "rules_cc",
    path = "third_party/rules_cc",
)

local_repository(
    name = "rules_java",
    path = "third_party/rules_java",
)

local_repository(
    name = "remote_coverage_tools",
    path = "third_party/remote_coverage_tools",
)
