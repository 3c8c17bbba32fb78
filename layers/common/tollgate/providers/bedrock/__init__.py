"""Amazon Bedrock's Converse API, called with a Bedrock API key or as an IAM role."""
