-- Dissects the frames that cogmac records with `pcap` under [link]:
--   tshark -X lua_script:cogmac.lua -r frames.pcap
-- docs/protocol.md gives the layout. Encrypted bodies are shown as bytes.

local cogmac = Proto("cogmac", "cogmac frame")

local kinds = { [0] = "data", "ack", "rts", "cts", "challenge" }
local capture_size, short_size, long_size, tag_size = 16, 3, 25, 12

local f = {
  sent = ProtoField.bool("cogmac.sent", "Sent by this node", 8, nil, 0x01),
  damaged = ProtoField.bool("cogmac.damaged", "Damaged", 8, nil, 0x02),
  rate = ProtoField.uint8("cogmac.rate", "Rate"),
  snr = ProtoField.float("cogmac.snr", "SNR (dB)"),
  channel = ProtoField.uint64("cogmac.channel", "Channel (Hz)"),
  version = ProtoField.uint8("cogmac.version", "Version", base.DEC, nil, 0xe0),
  long = ProtoField.bool("cogmac.long", "Long header", 8, nil, 0x10),
  clear = ProtoField.bool("cogmac.clear", "Not encrypted", 8, nil, 0x08),
  kind = ProtoField.uint8("cogmac.kind", "Kind", base.DEC, kinds, 0x07),
  session = ProtoField.uint64("cogmac.session", "Session", base.HEX),
  counter = ProtoField.uint64("cogmac.counter", "Counter", base.HEX),
  echo = ProtoField.uint64("cogmac.echo", "Echo", base.HEX),
  body = ProtoField.bytes("cogmac.body", "Body"),
  remaining = ProtoField.uint24("cogmac.remaining", "Rest of the turn (us)"),
  control = ProtoField.bytes("cogmac.control", "Control"),
  acknowledged = ProtoField.uint24("cogmac.acknowledged", "Acknowledged through"),
  tag = ProtoField.bytes("cogmac.tag", "Tag"),
}
cogmac.fields = f

local function dissect_body(body, tree)
  local control_size = body(3, 1):uint()
  if body:len() < 10 + control_size then return end
  tree:add(f.remaining, body(0, 3))
  if control_size > 0 then tree:add(f.control, body(4, control_size)) end
  tree:add(f.acknowledged, body(6 + control_size, 3))
end

-- Returns a word for the summary line.
local function dissect_frame(frame, tree)
  local first = frame(0, 1)
  local long = first:bitfield(3, 1) == 1
  local header_size = long and long_size or short_size
  local body_size = frame:len() - header_size - tag_size
  tree:add(f.version, first)
  if first:bitfield(0, 3) ~= 1 or body_size < 10 then return "foreign" end

  tree:add(f.long, first)
  tree:add(f.clear, first)
  tree:add(f.kind, first)
  if long then
    tree:add(f.session, frame(1, 8))
    tree:add(f.counter, frame(9, 8))
    tree:add(f.echo, frame(17, 8))
  else
    tree:add(f.counter, frame(1, 2))
  end
  local body = frame(header_size, body_size)
  local body_tree = tree:add(f.body, body)
  if first:bitfield(4, 1) == 1 then dissect_body(body:tvb(), body_tree) end
  tree:add(f.tag, frame(header_size + body_size, tag_size))
  return kinds[first:bitfield(5, 3)] or "foreign"
end

function cogmac.dissector(record, packet, root)
  if record:len() < capture_size or record(0, 1):uint() ~= 1 then return 0 end
  local tree = root:add(cogmac, record())
  local sent = record(1, 1):bitfield(7, 1) == 1
  tree:add(f.sent, record(1, 1))
  tree:add(f.damaged, record(1, 1))
  tree:add(f.rate, record(2, 1))
  if not sent then tree:add(f.snr, record(4, 4)) end
  tree:add(f.channel, record(8, 8))

  local what = "damaged"
  if record:len() > capture_size then what = dissect_frame(record(capture_size):tvb(), tree) end
  packet.cols.protocol = "cogmac"
  packet.cols.info = string.format("%s %s on %.3f MHz at rate %d", sent and "sent" or "heard", what,
    record(8, 8):uint64():tonumber() / 1e6, record(2, 1):uint())
end

DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, cogmac)
