cc_test(
    name = "security_test",
    size = "large",
    srcs = [
        "network_routes.h",
        "operating_test.cc",
        "route_table_test.cc",
        "routes_test.cc",
        "rpcs_test.cc",
        "secured_cluster.h",
        "uploads_test.cc",
        "with_server.h",
    ],
    data = ["//proto:descriptors"],
    deps = [
        "//client:viewer",
        "//network_node/http:http_server",
        "//tests/cluster:cluster_fixture",
        "//tests/cluster/http:tunnel_client",
        "//tests/common/security:sample_credentials",
        "//tests/media:sample_media",
        "//tools/system:http_client",
    ],
)

cc_test(
    name = "certificates_test",
    size = "large",
    srcs = [
        "certificates_test.cc",
        "with_server.h",
    ],
    deps = [
        "//common/rpc",
        "//proto:coordinator",
        "//proto:pipe",
        "//proto:schedule",
        "//proto:viewer",
        "//tests/cluster:cluster_fixture",
        "//tests/common/security:sample_credentials",
        "//tests/media:sample_media",
    ],
)

cc_test(
    name = "openapi_test",
    size = "small",
    srcs = [
        "network_routes.h",
        "openapi_test.cc",
    ],
    deps = [
        "//network_node/http:http_server",
        "//network_node/http/openapi:document",
        "//proto:coordinator",
        "//third_party:gtest",
        "//third_party:json",
    ],
)
