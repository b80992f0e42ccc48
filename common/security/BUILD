load("//tools:cold.bzl", "COLD")
load("//tools:layers.bzl", "layers_above")

package(default_visibility = layers_above())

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
        "//common/runtime:listen_address",
        "//common/runtime:status",
        "//common/runtime:text_file",
        "//third_party:openssl",
    ],
)

cc_library(
    name = "credentials",
    srcs = ["credentials.cc"],
    hdrs = ["credentials.h"],
    copts = COLD,
    deps = [
        ":revocation",
        ":signed_token",
    ],
)

cc_library(
    name = "revocation",
    srcs = ["revocation.cc"],
    hdrs = ["revocation.h"],
    copts = COLD,
    deps = [
        ":certificate",
        "//common/runtime:crc32c",
    ],
)

cc_library(
    name = "handshake_diagnosis",
    srcs = ["handshake_diagnosis.cc"],
    hdrs = ["handshake_diagnosis.h"],
    copts = COLD,
    deps = [
        ":certificate",
        "//common/runtime:file",
        "//common/runtime:listen_address",
    ],
)

cc_library(
    name = "authorizer",
    srcs = ["authorizer.cc"],
    hdrs = ["authorizer.h"],
    deps = [
        ":credentials",
        ":signed_token",
        "//common/runtime:listen_address",
    ],
)

cc_library(
    name = "signed_token",
    srcs = [
        "access_scope.cc",
        "signed_token.cc",
    ],
    hdrs = [
        "access_scope.h",
        "signed_token.h",
    ],
    deps = [":certificate"],
)

cc_library(
    name = "tls_server",
    srcs = ["tls_server.cc"],
    hdrs = ["tls_server.h"],
    deps = [":authorizer"],
)

cc_library(
    name = "certificate_metrics",
    srcs = ["certificate_metrics.cc"],
    hdrs = ["certificate_metrics.h"],
    deps = [
        ":authorizer",
        "//common/metrics",
    ],
)

cc_library(
    name = "upload_token",
    srcs = ["upload_token.cc"],
    hdrs = ["upload_token.h"],
    deps = [":signed_token"],
)
