# The root package: see tools/BUILD for the command.
package(default_visibility = ["//tests:__subpackages__"])

filegroup(
    name = "docs",
    srcs = glob(["docs/**"]),
)

filegroup(
    name = "packaging",
    srcs = glob(["packaging/**"]),
)

filegroup(
    name = "deb_inputs",
    srcs = [
        "README.md",
        ":docs",
        ":packaging",
        "//examples:sources",
        "//monitoring:files",
        "//proto:sources",
    ],
)

# Left out of //..., since it needs dpkg's tools.
genrule(
    name = "deb",
    srcs = [
        ":deb_inputs",
        "//tools:segue",
    ],
    outs = ["segue.deb"],
    cmd = "packaging/build_deb.sh $(location //tools:segue) $@",
    tags = ["manual"],
)

# An archive that runs without Debian's libraries. Like the package, it needs
# dpkg's tools.
genrule(
    name = "portable",
    srcs = [
        "README.md",
        ":docs",
        ":packaging",
        "//tools:segue",
    ],
    outs = ["segue-portable.tar.gz"],
    cmd = "packaging/build_portable.sh $(location //tools:segue) $@",
    tags = ["manual"],
)
