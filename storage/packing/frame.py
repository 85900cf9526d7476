"""A packed event's bytes.

In order: the format number; a CRC-32 of all that follows; a Zstandard frame, less its magic number, of the
event's JSON without its spectra; and the coded spectra. The frame is compressed with `dictionary_1.zstd`,
which Zstandard's trainer made from simulated events of the UW campus.
"""

import sys
import zlib
from pathlib import Path

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

FORMAT = b"\x01"
"""No zlib stream begins with this byte."""

_HEAD_BYTES = 5
_MAGIC = b"\x28\xb5\x2f\xfd"
_DICTIONARY = zstd.ZstdDict(Path(__file__).with_name("dictionary_1.zstd").read_bytes())
_SEARCH: dict[int, int] = {
    zstd.CompressionParameter.strategy: zstd.Strategy.lazy2,
    zstd.CompressionParameter.search_log: 6,
    zstd.CompressionParameter.min_match: 6,
    zstd.CompressionParameter.hash_log: 16,
    zstd.CompressionParameter.chain_log: 16,
    zstd.CompressionParameter.dict_id_flag: 0,
}
"""Smaller than level 9 makes these texts, in half its time. Reading doesn't depend on it."""
# Each call holds the compressor's own lock and ends a frame, so threads can share it.
_COMPRESSOR = zstd.ZstdCompressor(options=_SEARCH, zstd_dict=_DICTIONARY.as_undigested_dict)


def pack(text: bytes) -> bytes:
    """`text` is an event's JSON, which `unpack` gives back byte for byte."""
    # Imported here, so that commands which touch no event don't load numba.
    from groundwatch.storage.packing.spectra import take_out

    rest, spectra = take_out(text)
    body = _COMPRESSOR.compress(rest, zstd.ZstdCompressor.FLUSH_FRAME).removeprefix(_MAGIC) + spectra
    return _head(body) + body


def unpack(document: bytes) -> bytes:
    """Raises ValueError for a damaged one."""
    from groundwatch.storage.packing.spectra import put_back

    if not is_whole(document):
        raise ValueError("the checksum is wrong")
    reader = zstd.ZstdDecompressor(_DICTIONARY.as_digested_dict)
    rest = reader.decompress(_MAGIC + document[_HEAD_BYTES:])
    return put_back(rest, reader.unused_data)


def is_whole(document: bytes) -> bool:
    return document[:_HEAD_BYTES] == _head(document[_HEAD_BYTES:])


def _head(body: bytes) -> bytes:
    return FORMAT + zlib.crc32(body).to_bytes(4, "little")
