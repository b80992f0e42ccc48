load("//tools:cold.bzl", "COLD")

package(default_visibility = ["//visibility:public"])

cc_library(
    name = "certificate",
    srcs = [
        "caller.cc",
        "certificate.cc",
        "openssl.cc",
        "roles.cc",
    ],
    hdrs = [
        "caller.h",
        "certificate.h",
        "openssl.h",
        "roles.h",
    ],
    copts = COLD,
    deps = [
        "//common:status",
        "//common:text_file",
        "//third_party:openssl",
    ],
)

cc_library(
    name = "credentials",
    srcs = ["credentials.cc"],
    hdrs = ["credentials.h"],
    copts = COLD,
    deps = [":pass"],
)

cc_library(
    name = "diagnosis",
    srcs = ["diagnosis.cc"],
    hdrs = ["diagnosis.h"],
    copts = COLD,
    deps = [
        ":certificate",
        "//common:file",
        "//common:listen_address",
    ],
)

cc_library(
    name = "guard",
    srcs = ["guard.cc"],
    hdrs = ["guard.h"],
    deps = [
        ":credentials",
        ":pass",
        "//common:listen_address",
    ],
)

cc_library(
    name = "pass",
    srcs = [
        "pass.cc",
        "permit.cc",
    ],
    hdrs = [
        "pass.h",
        "permit.h",
    ],
    deps = [":certificate"],
)

cc_library(
    name = "tls_server",
    srcs = ["tls_server.cc"],
    hdrs = ["tls_server.h"],
    deps = [":credentials"],
)
