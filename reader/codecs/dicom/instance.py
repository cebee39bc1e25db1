"""A compressed frame as a new DICOM instance (PS3.3 C.7.6.1.1.5, PS3.5 section 8.2)."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydicom import Dataset, FileMetaDataset, dcmwrite, uid
from pydicom.encaps import encapsulate
from pydicom.filereader import read_file_meta_info

from reader import __version__
from reader.codecs.base import Processed, basis_bits_of
from reader.codecs.dicom.source import as_secondary_capture, copy_of_header, is_one_plain_frame
from reader.codecs.dicom.steps import decimal, write_default_window, write_steps
from reader.codecs.jpeg.condition import Jpeg
from reader.codecs.ranges import RangeMapping
from reader.codecs.rated import Codec
from reader.images.dicom_steps import numbers_of
from reader.images.image import Image
from reader.images.shutters import overlay_groups


@dataclass(frozen=True)
class Syntax:
    """How DICOM names a codec's streams, and their colour space."""

    transfer_syntax: str
    method: str
    colour: str = "RGB"
    holds_any_range: bool = False


_WRITER = "READER "
_SYNTAXES = {
    "jpeg": Syntax(uid.JPEGExtended12Bit, "ISO_10918_1", "YBR_FULL_422"),
    "jpeg2000": Syntax(uid.JPEG2000, "ISO_15444_1", "YBR_ICT", holds_any_range=True),
    "htj2k": Syntax(uid.HTJ2K, "ISO_15444_15", "YBR_ICT", holds_any_range=True),
    "jpegls": Syntax(uid.JPEGLSNearLossless, "ISO_14495_1"),
    "jpegxl": Syntax("1.2.840.10008.1.2.4.112", "ISO_18181_1"),
}
_CLASSES_THAT_TAKE_A_RESCALE = {
    uid.CTImageStorage,
    uid.MRImageStorage,
    uid.ComputedRadiographyImageStorage,
    uid.SecondaryCaptureImageStorage,
}
# These describe exact values, or pixel data that is gone.
_OUT_OF_DATE = [
    "PixelPaddingValue",
    "PixelPaddingRangeLimit",
    "SmallestImagePixelValue",
    "LargestImagePixelValue",
    "SmallestPixelValueInSeries",
    "LargestPixelValueInSeries",
    "PlanarConfiguration",
    "IconImageSequence",
    "ExtendedOffsetTable",
    "ExtendedOffsetTableLengths",
    "DigitalSignaturesSequence",
    "MACParametersSequence",
    "InstanceCreationDate",
    "InstanceCreationTime",
    "InstanceCreatorUID",
]


def dicom_file(image: Image, codec: Codec, version: Processed) -> tuple[bytes, list[str]]:
    """The file's content, and notes on how it differs from the original's kind of file.

    A codec that DICOM has no transfer syntax for is written decoded, and still marked as lossy.
    """
    assert version.stream is not None
    notes = []
    syntax = _SYNTAXES.get(codec.codec)
    mapping = codec.range_mapping(version.stream) if syntax else None
    if mapping and mapping.is_identity:
        mapping = None
    allocated, stored, signed = _sample_format(image, codec, syntax)
    source = copy_of_header(image)
    keeps_class = _can_keep_class(source, image, allocated, mapping)
    dataset = source if keeps_class else as_secondary_capture(source, image)
    if not keeps_class and "SOPClassUID" in source:
        notes.append("The original's class cannot hold this frame; it is now a Secondary Capture.")
    for keyword in _OUT_OF_DATE:
        dataset.pop(keyword, None)
    if embedded := overlay_groups(dataset, embedded=True):
        notes.append("An overlay in the pixels' unused bits is not kept.")
    for group in embedded:
        del dataset[(group, 0) : (group + 1, 0)]
    _record_derivation(dataset, source, image, codec, version)

    dataset.BitsAllocated, dataset.BitsStored, dataset.HighBit = allocated, stored, stored - 1
    dataset.PixelRepresentation = int(signed)
    if image.samples == 3:
        dataset.PhotometricInterpretation = syntax.colour if syntax else "RGB"
        dataset.PlanarConfiguration = 0
    else:
        if mapping or not keeps_class or signed != image.signed:
            write_steps(dataset, image, mapping)
        write_default_window(dataset, image)

    if syntax:
        dataset.add_new("PixelData", "OB", encapsulate([version.stream]))
        dataset["PixelData"].is_undefined_length = True
        transfer_syntax = syntax.transfer_syntax
        if isinstance(codec, Jpeg) and stored == 8:
            transfer_syntax = uid.JPEGBaseline8Bit
    else:
        values = np.asarray(version.pixels, f"<{'i' if signed else 'u'}{allocated // 8}")
        dataset.add_new("PixelData", "OW" if allocated > 8 else "OB", values.tobytes())
        transfer_syntax = uid.ExplicitVRLittleEndian
        notes.append(f"DICOM has no transfer syntax for {codec.codec}: the file holds it decoded.")
    return _serialised(dataset, transfer_syntax), notes


def _sample_format(image: Image, codec: Codec, syntax: Syntax | None) -> tuple[int, int, bool]:
    """Bits allocated, bits stored and signedness, which must be those of the stream."""
    if syntax is None or syntax.holds_any_range:
        return (8 if image.bits_allocated <= 8 else 16), image.bits_stored, image.signed
    bits = codec.bits_for(image) if isinstance(codec, Jpeg) else 8 * image.pixels.itemsize
    return (8 if bits == 8 else 16), bits, False


def _can_keep_class(
    source: Dataset, image: Image, allocated: int, mapping: RangeMapping | None
) -> bool:
    return (
        is_one_plain_frame(source)
        and (source.get("BitsAllocated"), source.get("SamplesPerPixel"))
        == (allocated, image.samples)
        and (mapping is None or source.SOPClassUID in _CLASSES_THAT_TAKE_A_RESCALE)
    )


def _record_derivation(
    dataset: Dataset, source: Dataset, image: Image, codec: Codec, version: Processed
) -> None:
    if source.get("SOPClassUID") and source.get("SOPInstanceUID"):
        reference = Dataset()
        reference.ReferencedSOPClassUID = source.SOPClassUID
        reference.ReferencedSOPInstanceUID = source.SOPInstanceUID
        if image.frame:
            reference.ReferencedFrameNumber = image.frame
        dataset.SourceImageSequence = [reference]
    dataset.SOPInstanceUID = uid.generate_uid(prefix=None)
    dataset.ImageType = ["DERIVED", *(_texts(dataset, "ImageType")[1:] or ["SECONDARY"])]

    ratio = image.rows * image.columns * basis_bits_of(image, "allocated") / 8
    ratio /= version.stream_bytes or 1
    syntax = _SYNTAXES.get(codec.codec)
    method = syntax.method if syntax else "".join(filter(str.isalnum, codec.codec.upper()))[:16]
    # Successive compressions are listed in turn, each ratio with its method.
    ratios = numbers_of(source, "LossyImageCompressionRatio")
    methods = _texts(source, "LossyImageCompressionMethod")
    methods = (methods + ["UNKNOWN"] * len(ratios))[: len(ratios)]
    dataset.LossyImageCompression = "01"
    dataset.LossyImageCompressionRatio = [decimal(each) for each in (*ratios, round(ratio, 3))]
    dataset.LossyImageCompressionMethod = [*methods, method]
    history = [*_texts(source, "DerivationDescription"), f"Lossy {codec.codec}, {ratio:.4g}:1"]
    dataset.DerivationDescription = "; ".join(history)[-1024:]
    code = Dataset()
    code.CodeValue, code.CodingSchemeDesignator = "113040", "DCM"
    code.CodeMeaning = "Lossy Compression"
    dataset.DerivationCodeSequence = [*(dataset.get("DerivationCodeSequence") or []), code]


def _texts(dataset: Dataset, keyword: str) -> list[str]:
    value = dataset.get(keyword) or []
    return [value] if isinstance(value, str) else list(value)


def _serialised(dataset: Dataset, transfer_syntax: str) -> bytes:
    meta = FileMetaDataset()
    meta.FileMetaInformationGroupLength = 0
    meta.FileMetaInformationVersion = b"\0\1"
    meta.MediaStorageSOPClassUID = dataset.SOPClassUID
    meta.MediaStorageSOPInstanceUID = dataset.SOPInstanceUID
    meta.TransferSyntaxUID = uid.UID(transfer_syntax)
    meta.ImplementationClassUID = uid.PYDICOM_IMPLEMENTATION_UID
    meta.ImplementationVersionName = f"{_WRITER}{__version__}"[:16]
    dataset.file_meta, dataset.preamble = meta, bytes(128)
    file = io.BytesIO()
    # The encoding is stated because pydicom does not know the JPEG XL syntax.
    dcmwrite(file, dataset, implicit_vr=False, little_endian=True, force_encoding=True)
    return file.getvalue()


def written_by_reader(path: Path) -> bool:
    """Whether ``dicom_file`` made this file, going by its file meta information."""
    try:
        with warnings.catch_warnings(action="ignore"):
            meta = read_file_meta_info(path)
            return str(meta.get("ImplementationVersionName", "")).startswith(_WRITER)
    except Exception:  # pydicom fails in many ways on what is not DICOM.
        return False
