version: 1
brokers: [a:9092, b:9092]
topic: file
group: file
columns: [time, price]
session_timeout: 45s
strict: true # of another command
