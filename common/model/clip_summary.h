// Validates a clip's summary, and says where its renditions and tracks lie.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "segue/v1/clip.pb.h"

namespace segue {

inline constexpr int kMaxLowerRenditions = 8;
inline constexpr int kMaxAudioTracks = 16;
inline constexpr int kMaxSubtitleTracks = 64;
inline constexpr int kMaxChapters = 500;
inline constexpr int kMaxThumbnailSheets = 16;
// For the title of a track or a chapter.
inline constexpr size_t kMaxTitleBytes = 120;
// For one subtitle track, or one sheet of thumbnails.
inline constexpr int64_t kMaxAttachmentBytes = 4 << 20;

// Fails with InvalidArgument unless the lower renditions and the tracks are few
// enough, have sound sizes and rates, and follow the top rendition in order.
// Each MP4 must begin at the start of a block. The top's sizes are checked too.
absl::Status CheckRenditions(const v1::ClipSummary& summary,
                             int64_t block_bytes);

// The same, and the top rendition must have a length and a rate.
absl::Status CheckSummary(const v1::ClipSummary& summary, int64_t block_bytes);

// The size of everything that is stored for the clip. The summary must have
// passed CheckRenditions().
int64_t StoredBytes(const v1::ClipSummary& summary);

// The number of MP4 files in the clip. They are numbered from 0 for the top
// rendition, through the lower ones, to the alternate sound tracks.
int FileCount(const v1::ClipSummary& summary);
// The number of the file of a sound track, which is not the default one.
int AudioFileNumber(const v1::ClipSummary& summary, int track);

// For these two, `number` is below FileCount().
const v1::ClipSummary& RenditionSummary(const v1::ClipSummary& summary,
                                        int number);
int64_t RenditionOffset(const v1::ClipSummary& summary, int number);

// The place in `audio_tracks` of the track that suits a viewer who wants this
// id or language: the one with that id, else the first in that language in any
// of its regions, else 0 for the default.
int FindAudioTrack(const v1::ClipSummary& summary, absl::string_view wanted);

// The mean rate of one rendition, with its sound and its MP4 boxes.
int64_t MeanBitsPerSecond(const v1::ClipSummary& summary);

}  // namespace segue
