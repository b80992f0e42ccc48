"""The order of the folders inside each part of Segue, which Bazel enforces."""

# A folder may depend only on the folders that come after it in its list. A
# folder that is not listed belongs to the layer of its parent.
_LAYERS = {
    "common": ["http", "rpc", "kv", "mp4", "security", "metrics", "model", "runtime"],
    "coordinator": ["service", "ha", "replication", "scheduling", "placement", "membership", "catalog"],
    "network_node": ["grpc", "http", "web", "hls", "session", "playback", "adaptation", "admission", "fetch"],
    "storage_node": ["service", "calibration", "chunks", "io"],
    "tools": ["cli", "ingest", "cli/stories", "compare", "bench", "sim", "cluster", "packager", "subtitles", "cli/framework", "system"],
}

# The other parts that may use each part. The three roles never use each other.
_USERS = {
    "common": ["client", "coordinator", "network_node", "storage_node", "tests", "tools"],
    "coordinator": ["tests", "tools"],
    "network_node": ["tests", "tools"],
    "storage_node": ["tests", "tools"],
    "tools": ["tests"],
}

def layers_above():
    """Lists the packages that may depend on the calling package.

    Returns:
      A value for `default_visibility`.
    """
    part, _, folder = native.package_name().partition("/")
    users = ["//%s:__subpackages__" % user for user in _USERS[part]]
    if not folder:
        return users
    layers = _LAYERS[part]
    own = [i for i, layer in enumerate(layers) if (folder + "/").startswith(layer + "/")]
    if not own:
        fail("add %s to the layers of %s in tools/layers.bzl" % (folder, part))
    above = ["//%s/%s:__subpackages__" % (part, layer) for layer in layers[:own[-1] + 1]]
    return users + above + ["//%s:__pkg__" % part]
