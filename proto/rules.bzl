"""C++ from .proto files, with the system's protoc."""

def segue_proto(name, deps = []):
    """Builds segue/v1/NAME.proto into the library NAME.

    Args:
      name: the file's name without its ending.
      deps: the names of the other files that it imports, directly or not.
    """
    stem = "segue/v1/" + name
    native.genrule(
        name = name + "_generated",
        srcs = ["segue/v1/%s.proto" % file for file in [name] + deps],
        outs = [stem + ".pb.cc", stem + ".pb.h"],
        cmd = "protoc -Iproto --cpp_out=$(RULEDIR) proto/%s.proto" % stem,
    )
    native.cc_library(
        name = name,
        srcs = [stem + ".pb.cc"],
        hdrs = [stem + ".pb.h"],
        copts = ["-O1"],
        includes = ["."],
        deps = [":" + file for file in deps] + ["//third_party:protobuf"],
    )
