#include "common/mp4/init_segment.h"

#include "absl/strings/str_cat.h"
#include "common/mp4/bytes.h"
#include "common/mp4/timescale.h"

namespace segue::mp4 {
namespace {

constexpr uint32_t kFixedOne = 0x00010000;
constexpr uint32_t kFullVolume = 0x0100;
constexpr uint32_t kEnabledInMovie = 3;
constexpr uint32_t kUndeterminedLanguage = 0x55c4;

void WriteIdentityMatrix(ByteWriter& out) {
  out.U32(kFixedOne).Zeros(12).U32(kFixedOne).Zeros(12).U32(0x40000000);
}

void WriteMediaInformation(bool video, absl::string_view sample_entry,
                           const SampleTables& tables, ByteWriter& out) {
  out.Open("minf");
  if (video) {
    out.Open("vmhd", 0, 1).Zeros(8).Close();
  } else {
    out.Open("smhd", 0, 0).Zeros(4).Close();
  }
  out.Open("dinf").Open("dref", 0, 0).U32(1);
  out.Open("url ", 0, 1).Close().Close().Close();
  out.Open("stbl");
  out.Open("stsd", 0, 0).U32(1).Bytes(sample_entry).Close();
  for (const absl::string_view piece : tables.boxes.Chunks()) out.Bytes(piece);
  out.Close().Close();
}

// Negative composition offsets would need no edit for the reorder delay, but
// FFmpeg then shows fragments' pictures late. Fragments have no `start_ticks`,
// which leaves the single edit that Media Source honours.
void WriteEdits(const SampleTables& tables, int64_t delay_ticks,
                ByteWriter& out) {
  constexpr uint64_t kEmptyEdit = ~uint64_t{0};
  const bool starts_late = tables.start_ticks > 0;
  if (!starts_late && delay_ticks == 0) return;
  out.Open("edts").Open("elst", 1, 0).U32(starts_late ? 2 : 1);
  if (starts_late) out.U64(tables.start_ticks).U64(kEmptyEdit).U32(kFixedOne);
  out.U64(tables.duration_ticks).U64(delay_ticks).U32(kFixedOne);
  out.Close().Close();
}

void WriteTrack(const Movie& movie, uint32_t track, const SampleTables& tables,
                ByteWriter& out) {
  const bool video = track == kVideoTrack;
  out.Open("trak");
  out.Open("tkhd", 1, kEnabledInMovie).Zeros(16).U32(track).Zeros(4);
  out.U64(tables.start_ticks + tables.duration_ticks);
  out.Zeros(12).U16(video ? 0 : kFullVolume).Zeros(2);
  if (video) {
    out.Bytes(movie.video->geometry());
  } else {
    WriteIdentityMatrix(out);
    out.Zeros(8);
  }
  out.Close();
  WriteEdits(tables, video ? movie.reorder_delay_ticks : 0, out);
  out.Open("mdia");
  out.Open("mdhd", 1, 0).Zeros(16).U32(tables.timescale);
  out.U64(tables.duration).U16(kUndeterminedLanguage).Zeros(2).Close();
  out.Open("hdlr", 0, 0).Zeros(4).Bytes(video ? "vide" : "soun");
  out.Zeros(13).Close();
  WriteMediaInformation(
      video, video ? movie.video->sample_entry() : movie.audio->sample_entry(),
      tables, out);
  out.Close().Close();
}

// Leaves the `moov` box open.
void WriteMovie(const Movie& movie, const SampleTables& video,
                const SampleTables& audio, ByteWriter& out) {
  out.Open("moov");
  out.Open("mvhd", 1, 0).Zeros(16).U32(kTicksPerSecond);
  out.U64(movie.duration_ticks).U32(kFixedOne).U16(kFullVolume).Zeros(10);
  WriteIdentityMatrix(out);
  out.Zeros(24).U32(kAudioTrack + 1).Close();
  if (movie.video != nullptr) WriteTrack(movie, kVideoTrack, video, out);
  if (movie.audio != nullptr) WriteTrack(movie, kAudioTrack, audio, out);
}

SampleTables EmptyTables() {
  ByteWriter out;
  out.Open("stts", 0, 0).U32(0).Close();
  out.Open("stsc", 0, 0).U32(0).Close();
  out.Open("stsz", 0, 0).U32(0).U32(0).Close();
  out.Open("stco", 0, 0).U32(0).Close();
  return {.boxes = absl::Cord(out.Take())};
}

void WriteTrackDefaults(uint32_t track, ByteWriter& out) {
  out.Open("trex", 0, 0).U32(track).U32(1).Zeros(12).Close();
}

}  // namespace

std::string InitSegment(const Movie& movie) {
  ByteWriter out;
  out.Open("ftyp").Bytes("iso6").U32(0).Bytes("iso6mp41").Close();
  const SampleTables empty = EmptyTables();
  WriteMovie(movie, empty, empty, out);
  out.Open("mvex");
  if (movie.duration_ticks > 0) {
    out.Open("mehd", 1, 0).U64(movie.duration_ticks).Close();
  }
  if (movie.video != nullptr) WriteTrackDefaults(kVideoTrack, out);
  if (movie.audio != nullptr) WriteTrackDefaults(kAudioTrack, out);
  return out.Close().Close().Take();
}

std::string MovieWithTables(const Movie& movie, const SampleTables& video,
                            const SampleTables& audio) {
  ByteWriter out;
  constexpr size_t kOtherBytes = 1 << 14;
  out.Reserve(video.boxes.size() + audio.boxes.size() + kOtherBytes);
  out.Open("ftyp").Bytes("isom").U32(0).Bytes("isomiso2mp41").Close();
  WriteMovie(movie, video, audio, out);
  return out.Close().Take();
}

std::string Codecs(const Movie& movie) {
  std::string codecs = movie.video != nullptr ? movie.video->codec() : "";
  if (movie.audio != nullptr) {
    absl::StrAppend(&codecs, codecs.empty() ? "" : ",", movie.audio->codec());
  }
  return codecs;
}

std::string MimeType(const Movie& movie) {
  return absl::StrCat(movie.video != nullptr ? "video" : "audio",
                      "/mp4; codecs=\"", Codecs(movie), "\"");
}

Movie TracksOf(const v1::ClipIndex& index) {
  return {.video = index.has_video() ? &index.video() : nullptr,
          .audio = index.has_audio() ? &index.audio() : nullptr,
          .reorder_delay_ticks = index.reorder_delay_ticks()};
}

}  // namespace segue::mp4
