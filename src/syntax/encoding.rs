//! Bytes to text and back, without loss.

/// How a file was saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    form: Form,
    byte_order_mark: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    Utf8,
    Utf16 {
        big_endian: bool,
    },
    Utf32 {
        big_endian: bool,
    },
    /// Any one-byte code page: only comments and strings can tell them apart.
    Latin1,
}

/// The text of a file, without its byte-order mark. `None` if it is damaged UTF-16 or UTF-32.
pub fn decode(bytes: &[u8]) -> Option<(String, Encoding)> {
    let (mut form, mark) = match bytes {
        [0xFF, 0xFE, 0, 0, ..] => (Form::Utf32 { big_endian: false }, 4),
        [0, 0, 0xFE, 0xFF, ..] => (Form::Utf32 { big_endian: true }, 4),
        [0xFF, 0xFE, ..] => (Form::Utf16 { big_endian: false }, 2),
        [0xFE, 0xFF, ..] => (Form::Utf16 { big_endian: true }, 2),
        [0xEF, 0xBB, 0xBF, ..] => (Form::Utf8, 3),
        [1..=255, 0, 1..=255, 0, ..] => (Form::Utf16 { big_endian: false }, 0),
        [0, 1..=255, 0, 1..=255, ..] => (Form::Utf16 { big_endian: true }, 0),
        _ => (Form::Utf8, 0),
    };
    let body = &bytes[mark..];
    let mut byte_order_mark = mark > 0;
    let text = match form {
        Form::Utf16 { big_endian } => {
            let units = units(body, 2, big_endian)?.map(|unit| unit as u16);
            char::decode_utf16(units).collect::<Result<_, _>>().ok()?
        }
        Form::Utf32 { big_endian } => units(body, 4, big_endian)?
            .map(char::from_u32)
            .collect::<Option<_>>()?,
        Form::Utf8 | Form::Latin1 => match std::str::from_utf8(body) {
            Ok(text) => text.to_owned(),
            Err(_) => {
                (form, byte_order_mark) = (Form::Latin1, false);
                bytes.iter().copied().map(char::from).collect()
            }
        },
    };
    let encoding = Encoding {
        form,
        byte_order_mark,
    };
    Some((text, encoding))
}

fn units(bytes: &[u8], width: usize, big_endian: bool) -> Option<impl Iterator<Item = u32>> {
    let push = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
    let unit = move |chunk: &[u8]| match big_endian {
        true => chunk.iter().fold(0, push),
        false => chunk.iter().rev().fold(0, push),
    };
    let whole = bytes.len().is_multiple_of(width);
    whole.then(|| bytes.chunks(width).map(unit))
}

impl Encoding {
    /// The inverse of `decode`. `None` if the text has a character that the encoding lacks.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        let mark = if self.byte_order_mark { "\u{feff}" } else { "" };
        let text = format!("{mark}{text}");
        let (wide, narrow) = (text.chars().map(u32::from), text.encode_utf16());
        Some(match self.form {
            Form::Utf8 => text.as_bytes().to_vec(),
            Form::Utf16 { big_endian: true } => narrow.flat_map(u16::to_be_bytes).collect(),
            Form::Utf16 { big_endian: false } => narrow.flat_map(u16::to_le_bytes).collect(),
            Form::Utf32 { big_endian: true } => wide.flat_map(u32::to_be_bytes).collect(),
            Form::Utf32 { big_endian: false } => wide.flat_map(u32::to_le_bytes).collect(),
            Form::Latin1 => wide.map(|c| c.try_into().ok()).collect::<Option<_>>()?,
        })
    }
}
