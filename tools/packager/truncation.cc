#include "tools/packager/truncation.h"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/mp4/boxes.h"
#include "common/mp4/bytes.h"

namespace segue::packager {
namespace {

constexpr absl::string_view kPackStart("\0\0\1\xba", 4);

// Returns enough of the file's end to hold any Ogg page or MPEG packet.
std::string Tail(const MediaFile& file) {
  constexpr int64_t kTailBytes = 1 << 17;
  return file.Read(std::max<int64_t>(0, file.size() - kTailBytes), kTailBytes);
}

absl::Status CheckFits(const MediaFile& file, int64_t offset, int64_t bytes) {
  const int64_t missing = bytes - (file.size() - offset);
  if (missing <= 0) return absl::OkStatus();
  return TruncatedError(
      absl::StrCat("at least ", missing, " bytes are missing"));
}

absl::Status CheckMp4(const MediaFile& file) {
  for (int64_t offset = 0; offset < file.size();) {
    const int64_t remaining = file.size() - offset;
    const std::optional<mp4::BoxHeader> box = mp4::ReadBoxHeader(
        file.Read(offset, mp4::kMaxBoxHeaderBytes), remaining);
    if (!box.has_value()) break;
    if (box->bytes > remaining) {
      // Phones append data of their own, which need not be boxes.
      if (box->type != "mdat" && box->type != "moov" && box->type != "moof") {
        break;
      }
      return CheckFits(file, offset, box->bytes);
    }
    offset += box->bytes;
    if (box->type == "moof" && file.size() - offset < 8) {
      return TruncatedError("its last fragment has no samples");
    }
  }
  return absl::OkStatus();
}

// Reads an EBML size. Returns nullopt for "unknown", as live recordings have.
std::optional<int64_t> ReadEbmlSize(mp4::ByteReader& in) {
  const auto first = static_cast<uint8_t>(in.U8());
  const int more = std::countl_zero(first);
  if (more > 7) return std::nullopt;
  const uint64_t all_ones = (uint64_t{1} << (7 * (more + 1))) - 1;
  const uint64_t size =
      (uint64_t{first} << (8 * more) | in.Number(more)) & all_ones;
  if (!in.ok() || size == all_ones) return std::nullopt;
  return size;
}

absl::Status CheckMatroska(const MediaFile& file, absl::string_view start) {
  constexpr uint32_t kSegment = 0x18538067;
  mp4::ByteReader in(start);
  in.Skip(ReadEbmlSize(in.Skip(4)).value_or(0));
  if (in.U32() != kSegment) return absl::OkStatus();
  const int64_t bytes = ReadEbmlSize(in).value_or(0);
  return CheckFits(file, std::ssize(start) - std::ssize(in.rest()), bytes);
}

// A large AVI is several RIFF chunks in a row.
absl::Status CheckRiff(const MediaFile& file) {
  for (int64_t offset = 0; file.Read(offset, 4) == "RIFF";) {
    const int64_t bytes =
        __builtin_bswap32(mp4::ByteReader(file.Read(offset + 4, 4)).U32());
    // Programs that write to a pipe leave a huge size, and many are out by the
    // chunk's own header.
    constexpr int64_t kUnknownSize = 0x7fff0000;
    if (bytes >= kUnknownSize) break;
    if (offset + bytes > file.size()) return CheckFits(file, offset + 8, bytes);
    offset += 8 + bytes + bytes % 2;
  }
  return absl::OkStatus();
}

// Each tag is followed by its own size.
absl::Status CheckFlv(const MediaFile& file) {
  const int64_t end = file.size() - 4;
  const int64_t bytes = mp4::ByteReader(file.Read(end, 4)).U32();
  const int64_t declared =
      mp4::ByteReader(file.Read(end - bytes + 1, 3)).Number(3);
  if (declared + 11 == bytes) return absl::OkStatus();
  return TruncatedError("it stops in the middle of a frame");
}

// The header object is followed by the data object, and both have sizes.
absl::Status CheckAsf(const MediaFile& file) {
  const auto size_at = [&file](int64_t object) {
    const std::string field = file.Read(object + 16, 8);
    return static_cast<int64_t>(
        __builtin_bswap64(mp4::ByteReader(field).U64()));
  };
  const int64_t data = std::clamp<int64_t>(size_at(0), 0, file.size());
  return CheckFits(file, data, std::max<int64_t>(0, size_at(data)));
}

// The packets of the last pack must be whole (ISO 13818-1, 2.5.3).
absl::Status CheckProgramStream(const MediaFile& file) {
  constexpr uint32_t kSystemHeader = 0x1bb;
  constexpr uint32_t kLastStream = 0x1ff;
  const std::string tail = Tail(file);
  const size_t pack =
      tail.rfind(kPackStart.data(), std::string::npos, kPackStart.size());
  if (pack == std::string::npos) return absl::OkStatus();
  mp4::ByteReader in(absl::string_view(tail).substr(pack));
  const bool mpeg2 = in.Skip(4).U8() >> 6 == 1;
  in.Skip(mpeg2 ? in.Skip(8).U8() & 7 : 7);
  while (in.rest().size() >= 4) {
    const uint32_t code = in.U32();
    if (code < kSystemHeader || code > kLastStream) break;
    in.Skip(in.U16());
  }
  return in.ok() ? absl::OkStatus()
                 : TruncatedError("it stops in the middle of a packet");
}

// The last page must be whole.
absl::Status CheckOgg(const MediaFile& file) {
  const std::string tail = Tail(file);
  const size_t page = tail.rfind(std::string("OggS\0", 5));
  if (page == std::string::npos) return absl::OkStatus();
  mp4::ByteReader in(absl::string_view(tail).substr(page));
  for (const char length : in.Bytes(in.Skip(26).U8())) {
    in.Skip(static_cast<uint8_t>(length));
  }
  return in.ok() ? absl::OkStatus()
                 : TruncatedError("it stops in the middle of a page");
}

// Plain packets are 188 bytes; Blu-ray and camcorders put 4 more before each.
absl::Status CheckTransportStream(const MediaFile& file,
                                  absl::string_view start) {
  constexpr int64_t kPacketBytes = 188;
  for (const int64_t before : {0, 4}) {
    const int64_t stride = kPacketBytes + before;
    int64_t packets = 0;
    while (before + packets * stride < std::ssize(start) &&
           start[before + packets * stride] == 'G') {
      ++packets;
    }
    if (packets < 5) continue;
    // Looks at the end, since a recording can lose bytes on the way.
    for (const int64_t last : {0, 1}) {
      if (file.Read(file.size() - kPacketBytes - last * stride, 1) != "G") {
        return TruncatedError("it stops in the middle of a packet");
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckNotTruncated(const MediaFile& file) {
  const std::string start = file.Read(0, 1024);
  if (StartsLikeMp4(file)) return CheckMp4(file);
  if (absl::StartsWith(start, "\x1a\x45\xdf\xa3")) {
    return CheckMatroska(file, start);
  }
  if (absl::StartsWith(start, "RIFF")) return CheckRiff(file);
  if (absl::StartsWith(start, "FLV\x01")) return CheckFlv(file);
  if (absl::StartsWith(start, "OggS")) return CheckOgg(file);
  if (absl::StartsWith(start, "\x30\x26\xb2\x75")) return CheckAsf(file);
  if (absl::StartsWith(start, kPackStart)) return CheckProgramStream(file);
  return CheckTransportStream(file, start);
}

bool StartsLikeMp4(const MediaFile& file) {
  const std::string type = file.Read(4, 4);
  return type == "ftyp" || type == "moov" || type == "mdat" || type == "wide";
}

absl::Status TruncatedError(absl::string_view evidence) {
  return absl::InvalidArgumentError(absl::StrCat(
      "the file is truncated: ", evidence,
      "; copy or download it again, or keep the playable part with --salvage"));
}

absl::Status UnsalvageableError(absl::string_view evidence) {
  return absl::InvalidArgumentError(absl::StrCat(
      "the file is truncated: ", evidence,
      ", so --salvage can keep nothing; copy or download it again"));
}

}  // namespace segue::packager
